/* What the wrappers of calls on descriptors share. */
#ifndef OPENSHIM_PRELOAD_DESCRIPTORS_H
#define OPENSHIM_PRELOAD_DESCRIPTORS_H

#include "check/check.h"
#include "check/descriptors.h"
#include "preload/emulated.h"

/* Whether this thread's calls are to change the shadow table and be checked. */
static inline bool preload_tracks(void)
{
    preload_ensure_started();
    return preload_thread.vfork_depth == 0 && !preload.dormant;
}

/* Whether they have to go through preload/emulated.h. */
static inline bool preload_emulates(void)
{
    preload_ensure_started();
    return UNLIKELY(preload.config->dialect != DIALECT_LINUX) && !preload.dormant;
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
