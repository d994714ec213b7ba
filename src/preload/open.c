/* open, openat and creat, with their 64-bit and fortified names. */
#include "base/scratch.h"
#include "calls/call.h"
#include "check/check.h"
#include "preload/perform.h"

#include <string.h>

struct next_open {
    struct open_delegate delegate;
    const struct next *next;
    const char *call;
};

static int open_through_next(struct open_delegate *delegate, const struct host_open *open,
                             const char *path)
{
    const struct next_open *through = (struct next_open *)delegate;
    void *function = through->next->function;

    if (strcmp(through->call, "openat") == 0)
        return ((__typeof__(&openat))function)(open->dirfd, path, open->flags, open->mode);
    return ((int (*)(const char *, int, ...))function)(path, open->flags, open->mode);
}

/* One argument, so that all fit in registers and an export leaves no frame of its own. */
struct manner {
    int flags;
    mode_t mode; /* anything, unless the flags create */
};

static HOTTEST int open_as(const void *site, const struct next *next, const char *call, int dirfd,
                           const char *path, struct manner manner)
{
    struct open_request request;
    struct next_open through;
    long result;

    open_request_init(&request, call, dirfd, path, manner.flags, 0);
    if (LIKELY(!next->foreign && perform_plain_open(site, &request, true, &result)))
        return (int)preload_result(result);
    if (flags_take_mode(manner.flags))
        request.mode = manner.mode;
    through = (struct next_open){{.open = open_through_next}, next, call};
    return (int)preload_result(
        perform_full_open(site, &request, next->foreign ? &through.delegate : NULL, true));
}

/*
 * open and openat are defined with a mode: a variadic function gets it in the same register, but
 * would keep a frame across the system call.
 */
#define DEFINE_OPENS(suffix)                                                                      \
    static inline int open_plain##suffix(const void *site, const char *call, const char *path,    \
                                         int flags, mode_t mode)                                  \
    {                                                                                             \
        return open_as(site, NEXT_ENTRY(open##suffix), call, AT_FDCWD, path,                      \
                       (struct manner){flags, mode});                                             \
    }                                                                                             \
                                                                                                  \
    static inline int open_at##suffix(const void *site, int dirfd, const char *path, int flags,   \
                                      mode_t mode)                                                \
    {                                                                                             \
        return open_as(site, NEXT_ENTRY(openat##suffix), "openat", dirfd, path,                   \
                       (struct manner){flags, mode});                                             \
    }                                                                                             \
                                                                                                  \
    static HOTTEST int export_open##suffix(const char *path, int flags, mode_t mode)              \
    {                                                                                             \
        return open_plain##suffix(CALL_SITE, "open", path, flags, mode);                          \
    }                                                                                             \
    EXPORT_TWIN(open##suffix, export_open##suffix);                                               \
    EXPORT_TWIN(__open##suffix, export_open##suffix);                                             \
                                                                                                  \
    static HOTTEST int export_openat##suffix(int dirfd, const char *path, int flags, mode_t mode) \
    {                                                                                             \
        return open_at##suffix(CALL_SITE, dirfd, path, flags, mode);                              \
    }                                                                                             \
    EXPORT_TWIN(openat##suffix, export_openat##suffix);                                           \
                                                                                                  \
    EXPORT int creat##suffix(const char *path, mode_t mode)                                       \
    {                                                                                             \
        return open_plain##suffix(CALL_SITE, "creat", path, O_WRONLY | O_CREAT | O_TRUNC, mode);  \
    }                                                                                             \
                                                                                                  \
    EXPORT HOT int __open##suffix##_2(const char *path, int flags)                                \
    {                                                                                             \
        if (flags_take_mode(flags))                                                               \
            return lacks_mode(CALL_SITE, "open", AT_FDCWD, path, flags);                          \
        return open_plain##suffix(CALL_SITE, "open", path, flags, 0);                             \
    }                                                                                             \
                                                                                                  \
    EXPORT HOT int __openat##suffix##_2(int dirfd, const char *path, int flags)                   \
    {                                                                                             \
        if (flags_take_mode(flags))                                                               \
            return lacks_mode(CALL_SITE, "openat", dirfd, path, flags);                           \
        return open_at##suffix(CALL_SITE, dirfd, path, flags, 0);                                 \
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
