/* Having the kernel hold a run's writes to the real files that its namespace makes writable. */
#ifndef OPENSHIM_SUPERVISOR_LANDLOCK_H
#define OPENSHIM_SUPERVISOR_LANDLOCK_H

#include "config/config.h"

enum {
    /* Before this version (Linux 5.19), no file can move or be linked to another directory. */
    LANDLOCK_WITH_MOVES = 2,
    /* Before this one (Linux 6.2), truncate(2) is not confined. */
    LANDLOCK_WITH_TRUNCATE = 3
};

/* The version of the kernel's Landlock, or a negative errno. */
int landlock_version(void);
/* Confines this thread and all that it starts. Returns 0 or a negative errno. */
int landlock_confine(const struct config *config, int version);

#endif
