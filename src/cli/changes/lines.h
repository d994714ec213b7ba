/* Which lines of two texts differ. */
#ifndef OPENSHIM_CLI_CHANGES_LINES_H
#define OPENSHIM_CLI_CHANGES_LINES_H

#include "cli/changes/contents.h"

struct lines {
    int count;
    const char **starts; /* one more than `count`: a line ends where the next starts */
    bool *changed;
};

/*
 * Splits both texts, which are below 1 GiB, and marks lines so that the unmarked ones are the same
 * in both. It marks as few as can be, unless finding those would take more than linear time.
 */
void lines_compare(const struct bytes texts[2], struct lines sides[2]);
void lines_free(struct lines *lines);

#endif
