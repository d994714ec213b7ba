/* Reading a real directory without malloc. */
#ifndef OPENSHIM_BASE_ENTRIES_H
#define OPENSHIM_BASE_ENTRIES_H

#include "base/base.h"

#include <dirent.h>

struct entries {
    int fd;
    int error; /* why entries_next() returned NULL; 0 at the end */
    char *buffer;
    size_t at, filled;
};

/* Takes its buffer from the scratch scope. `fd` stays the caller's; a negative one is an error. */
void entries_start(struct entries *entries, int fd);
/* The next entry other than `.` and `..`. */
const struct dirent64 *entries_next(struct entries *entries);

#endif
