/*
 * How the library reaches the kernel: through the gate, unless another preload comes after it.
 * That one must see the call, so it gets the program's arguments with the paths replaced.
 */
#ifndef OPENSHIM_PRELOAD_PERFORM_H
#define OPENSHIM_PRELOAD_PERFORM_H

#include "preload/preload.h"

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
#define LIBC_CALL_FROM(site, name, ...) \
    (&(const struct libc_call){NEXT_ENTRY(name), site, LONGS(__VA_ARGS__)})
/* Use it in the export itself. */
#define LIBC_CALL(name, ...) LIBC_CALL_FROM(CALL_SITE, name, __VA_ARGS__)
#define SYSTEM_CALL(name, ...) SYS_##name, (const long[6])LONGS(__VA_ARGS__)

/* Does a libc function that amounts to one call of calls/table.h. Sets errno as it would. */
long perform_libc_call(const struct libc_call *libc, long nr, const long args[6]);

/* Opens through the next definition. It returns the descriptor, or -1 with errno set. */
struct open_delegate {
    int (*open)(struct open_delegate *delegate, const struct host_open *open, const char *path);
    const struct open_request *request;
};

/* preload_open(), with a delegate or NULL. */
long perform_open(const void *site, struct open_request *request, struct open_delegate *delegate,
                  bool cancellable);

/* A path that the supervisor, and this library, will leave alone. Lasts for the scratch scope. */
const char *perform_marked(const char *path);

#endif
