/*
 * The virtual names of working directories and descriptors.
 *
 * One host directory can have several. What is remembered is the mount that it was reached
 * through; the kernel supplies the host path, so the name follows renames. The hints live in the
 * run's record of the process, where its next image and the supervisor find them.
 */
#ifndef OPENSHIM_NAMESPACE_NAMES_H
#define OPENSHIM_NAMESPACE_NAMES_H

#include "run/caller.h"

#include <sys/stat.h>

/* The descriptors below this have a hint each, with no check. */
enum {
    FD_HINTS = HINT_COUNT - HINT_FIRST_FD
};

/* Besides descriptors and AT_FDCWD, these functions take: */
enum {
    NAME_OF_EXE = -200
};

/* `fd` was reached through that mount. */
void names_remember(struct caller *caller, int fd, int mount);

/* Whether that would change nothing, as when a number is reused in the same mount. */
static inline bool names_already_has(const struct run_process *process, int fd, int mount)
{
    return !process ||
           ((unsigned)fd < FD_HINTS && process->hints[HINT_FIRST_FD + fd].mount == mount + 1 &&
            !process->hints[HINT_FIRST_FD + fd].check);
}

/* For a caller whose dups and closes go unseen: copies are recognised by their file. */
void names_remember_remote(struct caller *caller, int fd, int mount, const struct stat *file);
/* For a local dup, after fdtable_duplicated(). */
void names_duplicate(struct caller *caller, int from, int to);

struct name {
    struct text virtual; /* the caller's buffer */
    int mount;
    bool removed;  /* the file has been unlinked since */
    bool covered;  /* a mount now shows something else under that name */
    bool in_layer; /* it is an overlay's copy; only names_of_link() tells */
};

/* The name of a directory. Returns 0, -EBADF or -ENOTDIR. */
int names_lookup(struct caller *caller, int fd, struct name *name);
/* The same from this process's cache alone. False if it is not there, or does not fit. */
bool names_lookup_cached(struct caller *caller, int fd, uint64_t stamp, struct name *name);
/*
 * The name of any file that /proc/PID/... `link` points to, by the hints of `process`, which may
 * be NULL. -ENOTDIR for what has no path, such as a pipe.
 */
int names_of_link(struct caller *caller, const struct run_process *process, int fd,
                  const char *link, struct name *name);
/* Drops this process's cached name of its working directory. */
void names_forget_cwd(void);
/* After unshare(CLONE_FS): stops caching it. */
void names_cwd_is_per_thread(void);

#endif
