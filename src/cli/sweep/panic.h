/* Sanitizers, Go and Rust turn a crash into a line on standard error and an ordinary status. */
#ifndef OPENSHIM_CLI_SWEEP_PANIC_H
#define OPENSHIM_CLI_SWEEP_PANIC_H

#include "base/base.h"

enum {
    PANIC_ROOM = 256
};

/* Starts as zeroes. */
struct panic_watch {
    char line[4 * PANIC_ROOM]; /* the start of the one being written, which can come in pieces */
    size_t length;
    const char *found; /* in `line`, which then stays as it is */
};

void panic_watch_read(struct panic_watch *watch, const char *bytes, size_t size);
/* Stores what the first such line said, or an empty string. */
void panic_watch_end(struct panic_watch *watch, char said[PANIC_ROOM]);

#endif
