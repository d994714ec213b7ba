/* What is in a file: its bytes and its extended attributes. */
#ifndef OPENSHIM_CLI_CHANGES_CONTENTS_H
#define OPENSHIM_CLI_CHANGES_CONTENTS_H

#include "cli/changes/tree.h"

struct bytes {
    char *data; /* from malloc, with a NUL after the last byte */
    size_t size;
};

/* A whole regular file. Returns 0 or a negative errno. */
int contents_read(struct tree *tree, const char *path, struct bytes *bytes);
/* Of two files of that size. False if either cannot be read. */
bool contents_equal(int one, int other, off_t size);

/*
 * These take paths from tree_spell(), and look only at the attributes that a run can copy. What
 * the user may not read counts as equal.
 */
bool contents_xattrs_equal(const char *one, const char *other);
/* Also removes those that only `to` has. */
int contents_copy_xattrs(const char *from, const char *to);

#endif
