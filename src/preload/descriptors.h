/* What the wrappers of calls on descriptors share. */
#ifndef OPENSHIM_PRELOAD_DESCRIPTORS_H
#define OPENSHIM_PRELOAD_DESCRIPTORS_H

#include "base/arch.h"
#include "check/check.h"
#include "check/descriptors.h"
#include "preload/emulated.h"

#include <pthread.h>
#include <sys/single_threaded.h>

/* Whether this thread's calls are to change the shadow table and be checked. */
static inline bool preload_tracks(void)
{
    preload_ensure_started();
    return LIKELY(preload_thread.vfork_depth == 0 && !preload.dormant);
}

/* Whether they have to go through preload/emulated.h. */
static inline bool preload_emulates(void)
{
    preload_ensure_started();
    return UNLIKELY(preload.config->dialect != DIALECT_LINUX) && !preload.dormant;
}

/*
 * Each frame that is live across a system call costs a mispredicted return, several percent of a
 * short call. So the commonest calls are made in the export's own frame, in place of libc's, where
 * no other preload is next. If the call is a cancellation point, no other thread may exist either.
 */
static ALWAYS_INLINE bool preload_may_skip(const struct next *next, bool cancellable)
{
    if (UNLIKELY(next->foreign || (cancellable && !__libc_single_threaded)))
        return false;
    if (cancellable)
        pthread_testcancel();
    return true;
}

/* Such a call, with errno set. An offset can be negative and yet be no error. */
static ALWAYS_INLINE long preload_direct(long nr, long a, long b, long c, long d)
{
    long result = arch_syscall(nr, a, b, c, d, 0, 0);

    return UNLIKELY(result < 0 && result > -4096) ? preload_result(result) : result;
}

/* Passes on the result of a call on `fd`, after showing an EBADF to the rules. */
static inline long preload_descriptor_result(const void *site, const char *call, int fd,
                                             long result)
{
    if (UNLIKELY(result == -1) && errno == EBADF && preload_tracks()) {
        struct caller caller = preload_caller(site);

        check_bad_descriptor(&caller, call, fd);
    }
    return result;
}

/*
 * How a call came in. One from syscall() goes on to syscall(), since libc's function of the same
 * name can be a cancellation point or change the result.
 */
struct way_in {
    const void *site;
    bool by_syscall;
};

/* The next syscall(), for the calls of these files. */
long preload_next_syscall(long nr, long a, long b, long c);

/* Each is the whole of its call, and sets errno. */
int preload_dup(struct way_in way, int fd);
int preload_dup2(struct way_in way, int from, int to);
int preload_dup3(struct way_in way, int from, int to, int flags);
int preload_fcntl(struct way_in way, int fd, int command, long argument);

#endif
