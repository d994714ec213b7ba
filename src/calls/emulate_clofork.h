/*
 * Which of this process's descriptors are close-on-fork.
 *
 * The kernel cannot store that mark, so making a descriptor and marking it are two steps, as are
 * closing and unmarking it, and a fork in another thread must not fall between them. Both sides
 * therefore pass through one gate. A thread may enter it again, from a signal or an atfork handler,
 * and a holder that is stuck for seconds loses it: the gate can delay, but never deadlock.
 *
 * A mark names its file as well as its number, so one that outlives an unseen close does not
 * claim the number's next user. None of this is for a vfork child, whose marks are its parent's.
 */
#ifndef OPENSHIM_CALLS_EMULATE_CLOFORK_H
#define OPENSHIM_CALLS_EMULATE_CLOFORK_H

#include "base/sys.h"

enum {
    CLOFORK_DESCRIPTORS = 1 << 20 /* the kernel's default ceiling for RLIMIT_NOFILE */
};

/* The thread cannot be cancelled in between. */
void clofork_enter(void);
void clofork_leave(void);

/* A hash of the file that `fd` refers to; 0 if it is closed. */
uint32_t clofork_identity(int fd);
/* The first descriptor from `from` on with a mark, which may be stale; or -1. Needs no gate. */
int clofork_next(unsigned from);
/* Whether `fd` has a mark, which may be stale. Needs no gate. */
bool clofork_may_be_set(int fd);

/* Inside the gate: */

/* Returns 0, -EBADF, -ENOMEM, or -EMFILE from CLOFORK_DESCRIPTORS on. */
int clofork_set(int fd);
void clofork_clear(int fd);
bool clofork_is_set(int fd);

/*
 * An open that may wait for ever, as a FIFO's does, has to be made outside the gate. Announce it
 * first and make it with O_CLOEXEC; a child then knows it by its file, its access mode and that
 * flag.
 */
void clofork_announce(const struct stat *file, int access_mode);
void clofork_withdraw(void);

/* Closes what the parent had marked or announced, and gives up the gate that it held. */
void clofork_close_in_child(bool shares_memory);

#endif
