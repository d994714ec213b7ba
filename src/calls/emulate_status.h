/*
 * O_NOSIGPIPE and O_ALT_IO, which belong to an open file description.
 *
 * They are kept in the description itself, so the kernel shares them among duplicates and forks
 * and frees them with the last close. Each is a setting of signal-driven I/O that changes nothing:
 * F_SETSIG to SIGIO, which is the default signal anyway, and an owner that is process group 0.
 */
#ifndef OPENSHIM_CALLS_EMULATE_STATUS_H
#define OPENSHIM_CALLS_EMULATE_STATUS_H

#include "run/run.h"

#define FLAGS_STATUS (OPENSHIM_O_NOSIGPIPE | OPENSHIM_O_ALT_IO)

/*
 * The flags that the run has ever set. The others cost no system call, and a program that makes
 * their settings for its own ends is not misread.
 */
_Atomic int *status_in_use(struct run *run);
/* Which of the flags in `mask` are set. */
int status_get(struct run *run, int fd, int mask);
/* Sets the flags in `mask` as `flags` has them. Returns 0 or a negative errno. */
int status_set(struct run *run, int fd, int mask, int flags);

#endif
