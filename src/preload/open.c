/* open, openat and creat, with their 64-bit and fortified names. */
#include "base/scratch.h"
#include "calls/call.h"
#include "check/check.h"
#include "preload/perform.h"

#include <string.h>

/*
 * A variadic function gets its first arguments in the same registers as any other, and would keep a
 * frame across the call. So the exports take a mode, which means something only if the flags
 * create.
 */
#define MODE_IF_GIVEN(flags, mode) (UNLIKELY(flags_take_mode(flags)) ? (mode) : 0)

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
    mode_t mode;
};

static HOTTEST int open_as(const void *site, const struct next *next, const char *call, int dirfd,
                           const char *path, struct manner manner)
{
    struct next_open through = {{.open = open_through_next}, next, call};
    struct open_request request;

    open_request_init(&request, call, dirfd, path, manner.flags, manner.mode);
    return (int)preload_result(
        perform_open(site, &request, UNLIKELY(next->foreign) ? &through.delegate : NULL, true));
}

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
        return open_plain##suffix(CALL_SITE, "open", path, flags, MODE_IF_GIVEN(flags, mode));    \
    }                                                                                             \
    EXPORT_TWIN(open##suffix, export_open##suffix);                                               \
    EXPORT_TWIN(__open##suffix, export_open##suffix);                                             \
                                                                                                  \
    static HOTTEST int export_openat##suffix(int dirfd, const char *path, int flags, mode_t mode) \
    {                                                                                             \
        return open_at##suffix(CALL_SITE, dirfd, path, flags, MODE_IF_GIVEN(flags, mode));        \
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
