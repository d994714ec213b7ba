/* open, openat and creat, with their 64-bit and fortified names. */
#include "base/scratch.h"
#include "calls/call.h"
#include "check/check.h"
#include "preload/perform.h"

#include <stdarg.h>
#include <string.h>

/* Reads the mode of a variadic open, which is there only if the flags create. */
#define MODE_AFTER(flags)                                                 \
    ({                                                                    \
        va_list rest;                                                     \
        va_start(rest, flags);                                            \
        mode_t given = flags_take_mode(flags) ? va_arg(rest, mode_t) : 0; \
        va_end(rest);                                                     \
        given;                                                            \
    })

struct next_open {
    struct open_delegate delegate;
    const struct next *next;
};

static int open_through_next(struct open_delegate *delegate, const struct host_open *open,
                             const char *path)
{
    void *function = ((struct next_open *)delegate)->next->function;

    if (strcmp(delegate->request->call, "openat") == 0)
        return ((__typeof__(&openat))function)(open->dirfd, path, open->flags, open->mode);
    return ((int (*)(const char *, int, ...))function)(path, open->flags, open->mode);
}

/* One argument, so that all fit in registers and an export leaves no frame of its own. */
struct manner {
    int flags;
    mode_t mode;
};

static HOTTEST int open_as(const void *site, const struct next *next, const char *call, int dirfd,
                           const char *path, struct manner manner)
{
    struct next_open through = {{.open = open_through_next}, next};
    struct open_request request;

    open_request_init(&request, call, dirfd, path, manner.flags, manner.mode);
    return (int)preload_result(
        perform_open(site, &request, next->foreign ? &through.delegate : NULL, true));
}

#define DEFINE_OPENS(suffix)                                                                     \
    static inline int open_plain##suffix(const void *site, const char *call, const char *path,   \
                                         int flags, mode_t mode)                                 \
    {                                                                                            \
        return open_as(site, NEXT_ENTRY(open##suffix), call, AT_FDCWD, path,                     \
                       (struct manner){flags, mode});                                            \
    }                                                                                            \
                                                                                                 \
    static inline int open_at##suffix(const void *site, int dirfd, const char *path, int flags,  \
                                      mode_t mode)                                               \
    {                                                                                            \
        return open_as(site, NEXT_ENTRY(openat##suffix), "openat", dirfd, path,                  \
                       (struct manner){flags, mode});                                            \
    }                                                                                            \
                                                                                                 \
    EXPORT HOTTEST int open##suffix(const char *path, int flags, ...)                            \
    {                                                                                            \
        return open_plain##suffix(CALL_SITE, "open", path, flags, MODE_AFTER(flags));            \
    }                                                                                            \
    EXPORT_TWIN(__open##suffix, open##suffix);                                                   \
                                                                                                 \
    EXPORT HOT int openat##suffix(int dirfd, const char *path, int flags, ...)                   \
    {                                                                                            \
        return open_at##suffix(CALL_SITE, dirfd, path, flags, MODE_AFTER(flags));                \
    }                                                                                            \
                                                                                                 \
    EXPORT int creat##suffix(const char *path, mode_t mode)                                      \
    {                                                                                            \
        return open_plain##suffix(CALL_SITE, "creat", path, O_WRONLY | O_CREAT | O_TRUNC, mode); \
    }                                                                                            \
                                                                                                 \
    EXPORT HOT int __open##suffix##_2(const char *path, int flags)                               \
    {                                                                                            \
        if (flags_take_mode(flags))                                                              \
            return lacks_mode(CALL_SITE, "open", AT_FDCWD, path, flags);                         \
        return open_plain##suffix(CALL_SITE, "open", path, flags, 0);                            \
    }                                                                                            \
                                                                                                 \
    EXPORT HOT int __openat##suffix##_2(int dirfd, const char *path, int flags)                  \
    {                                                                                            \
        if (flags_take_mode(flags))                                                              \
            return lacks_mode(CALL_SITE, "openat", dirfd, path, flags);                          \
        return open_at##suffix(CALL_SITE, dirfd, path, flags, 0);                                \
    }

int __open_2(const char *path, int flags);
int __openat_2(int dirfd, const char *path, int flags);

/* Reports it, then lets glibc abort as it would have. */
static COLD int lacks_mode(const void *site, const char *call, int dirfd, const char *path,
                           int flags)
{
    SCRATCH_SCOPE;
    struct caller caller = preload_caller(site);
    struct open_check check = {.stat = call_stat};
    struct open_request request;
    int error;

    open_request_init(&request, call, dirfd, path, flags, 0);
    request.mode_missing = true;
    error = check_before_open(&caller, &request, &check);
    if (error)
        return (int)preload_result(error);
    return dirfd == AT_FDCWD ? NEXT(__open_2)(path, flags) : NEXT(__openat_2)(dirfd, path, flags);
}

DEFINE_OPENS()
DEFINE_OPENS(64)
