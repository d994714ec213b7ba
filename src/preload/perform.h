/*
 * How the library reaches the kernel: through the gate, unless another preload comes after it.
 * That one must see the call, so it gets the program's arguments with the paths replaced.
 */
#ifndef OPENSHIM_PRELOAD_PERFORM_H
#define OPENSHIM_PRELOAD_PERFORM_H

#include "base/cleanup.h"
#include "base/scratch.h"
#include "calls/open_plain.h"
#include "preload/preload.h"

#include <pthread.h>
#include <sys/single_threaded.h>

/* A call as the program made it. Every argument of such a function travels as a long. */
struct libc_call {
    const struct next *next;
    const void *site;
    long args[6];
};

#define LONGS(...) LONGS_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0)
#define LONGS_PADDED(a, b, c, d, e, ...)                         \
    {                                                            \
        (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), 0 \
    }
#define UNWRAP(...) __VA_ARGS__
/* Use it in the export itself. */
#define LIBC_CALL(name, ...) \
    (&(const struct libc_call){NEXT_ENTRY(name), CALL_SITE, LONGS(__VA_ARGS__)})
/* The same for a function that only programs built before glibc 2.33 call, and fakeroot. */
#define OLD_LIBC_CALL(name, tag, ...) \
    (&(const struct libc_call){NEXT_ENTRY_RETIRED(name, tag), CALL_SITE, LONGS(__VA_ARGS__)})
#define SYSTEM_CALL(name, ...) SYS_##name, (const long[6])LONGS(__VA_ARGS__)

/* Does a libc function that amounts to one call of calls/table.h. Sets errno as it would. */
long perform_libc_call(const struct libc_call *libc, long nr, const long args[6]);

/* Opens through the next definition. It returns the descriptor, or -1 with errno set. */
struct open_delegate {
    int (*open)(struct open_delegate *delegate, const struct host_open *open, const char *path);
};

/* A path that the supervisor, and this library, will leave alone. Lasts for the scratch scope. */
const char *perform_marked(const char *path);

/* What caller.context points to. */
struct route {
    bool cancellable;
    struct open_delegate *open_delegate;
    const struct open_request *request; /* of an open */
    const struct libc_call *libc;       /* if its next definition is foreign */
    const struct call *original;
};

/* What a call that may block holds, in case it never returns. */
struct held {
    struct scratch_block *mark;
    struct open_request *request;
};

void perform_let_go(void *holds);

/* A vfork child that was killed would leave the entry on its parent's list. */
static inline void perform_hold(const struct caller *caller,
                                struct _pthread_cleanup_buffer *cleanup, struct held *holds)
{
    if (!caller->borrows_memory)
        _pthread_cleanup_push(cleanup, perform_let_go, holds);
}

static inline void perform_release(const struct caller *caller,
                                   struct _pthread_cleanup_buffer *cleanup, struct held *holds)
{
    if (!caller->borrows_memory)
        _pthread_cleanup_pop(cleanup, 0);
    scratch_leave(&holds->mark);
}

/* As glibc does around a blocking call. Returns the type to restore, or -1. */
static inline int perform_allow_cancellation(bool cancellable)
{
    int type = -1;

    if (cancellable && UNLIKELY(!__libc_single_threaded))
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
    return type;
}

static inline void perform_restore_cancellation(const int *type)
{
    if (UNLIKELY(*type >= 0))
        pthread_setcanceltype(*type, NULL);
}

/* False if the open needs more than open_begin_plain(). Else *result is set. */
static ALWAYS_INLINE bool perform_plain_open(const void *site, struct open_request *request,
                                             bool cancellable, long *result)
{
    const struct caller caller = preload_caller(site);
    struct plain_open open;
    int type;

    if (UNLIKELY(preload.dormant || !open_begin_plain(&caller, request, &open)))
        return false;
    type = perform_allow_cancellation(cancellable);
    *result = open_through_gate(&(struct host_open){.dirfd = request->dirfd,
                                                    .path = open.path,
                                                    .flags = request->flags,
                                                    .resolve = RESOLVE_NO_SYMLINKS,
                                                    .use_openat2 = open.virtual});
    perform_restore_cancellation(&type);
    return open_finish_plain(&caller, request, &open, *result);
}

static ALWAYS_INLINE long perform_full_open(const void *site, struct open_request *request,
                                            struct open_delegate *delegate, bool cancellable)
{
    struct caller caller = preload_caller(site);
    struct route route = {
        .cancellable = cancellable, .open_delegate = delegate, .request = request};
    struct held holds = {scratch_top, request};
    struct _pthread_cleanup_buffer cleanup;
    struct open_attempt attempt;
    long result;

    caller.context = &route;
    caller.one_attempt = delegate != NULL;
    if (UNLIKELY(preload.dormant))
        return open_in_namespace(&caller, request, request->flags, request->mode);

    perform_hold(&caller, &cleanup, &holds);
    result = open_begin(&caller, request, &attempt);
    if (result == OPEN_READY && UNLIKELY(delegate)) {
        result = caller.ops->open(&caller, &attempt.open);
    } else if (result == OPEN_READY) {
        int type = perform_allow_cancellation(cancellable);

        result = open_through_gate(&attempt.open);
        perform_restore_cancellation(&type);
    }
    result = open_finish(&caller, request, &attempt, result);
    perform_release(&caller, &cleanup, &holds);
    return result;
}

/* preload_open(), with a delegate or NULL. */
static ALWAYS_INLINE long perform_open(const void *site, struct open_request *request,
                                       struct open_delegate *delegate, bool cancellable)
{
    long result;

    if (LIKELY(!delegate && perform_plain_open(site, request, cancellable, &result)))
        return result;
    return perform_full_open(site, request, delegate, cancellable);
}

#endif
