/*
 * How the flags that Linux lacks reach the calls after open. Wrappers come here only when the
 * dialect is not `linux`.
 */
#ifndef OPENSHIM_PRELOAD_EMULATED_H
#define OPENSHIM_PRELOAD_EMULATED_H

#include "fdtable/fdtable.h"
#include "preload/preload.h"

/* Does the call as Linux would; returns its result, with errno set. */
typedef long native_fn(void *arguments);
typedef int native_fcntl_fn(int fd, int command, long argument);

/* All of fcntl(), under a dialect. `native` does the shadow table's bookkeeping for F_DUPFD. */
int emulated_fcntl(struct caller *caller, int fd, int command, long argument,
                   native_fcntl_fn *native);
/* All of dup3(), likewise. */
int emulated_dup3(struct caller *caller, int from, int to, int flags, int (*native)(int, int, int));
/*
 * A call that closes or replaces the descriptors from `first` to `last`: close, close_range,
 * closefrom, fclose, closedir, freopen, or dup2 onto another number.
 */
long emulated_close(struct caller *caller, unsigned first, unsigned last, native_fn *native,
                    void *arguments);
/* A read or write on any descriptor, seen or not. `native` may be called more than once. */
long emulated_io(struct caller *caller, int fd, bool writes, native_fn *native, void *arguments);

/* Around every fork, vfork and spawn. The child calls the last in place of the second. */
void emulated_before_fork(struct caller *caller);
void emulated_after_fork_in_parent(struct caller *caller);
void emulated_after_fork_in_child(struct caller *caller);

/* Across exec: appends the flags of surviving descriptors, in letters, digits and `=,:` only. */
void emulated_save(struct caller *caller, struct text *saved);
/* Reads that, up to any other character, in the new image. */
void emulated_load(struct caller *caller, const char *saved);

#endif
