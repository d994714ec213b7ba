/* The stat family, which is called often enough to have a fast path of its own. */
#include "base/sys.h"
#include "calls/call.h"
#include "preload/descriptors.h"
#include "preload/perform.h"

static bool tried_quickly(const struct libc_call *libc, const struct stat_call *call, int *result)
{
    struct caller caller = preload_caller(libc->site);
    long raw;

    if (!caller.config->maps_paths || libc->next->foreign ||
        caller.config->levels[RULE_CHECK_THEN_OPEN] || !call_stat_quickly(&caller, call, &raw) ||
        raw == -EBADF)
        return false;
    *result = (int)preload_result(raw);
    return true;
}

static int stat_at(const struct libc_call *libc, int dirfd, const char *path, struct stat *st,
                   int flags)
{
    int result;

    if (tried_quickly(
            libc, &(struct stat_call){.dirfd = dirfd, .path = path, .buffer = st, .flags = flags},
            &result))
        return result;
    return (int)perform_libc_call(libc, SYSTEM_CALL(newfstatat, dirfd, path, st, flags));
}

static int stat_from(const void *site, const char *path, struct stat *st)
{
    return stat_at(LIBC_CALL_FROM(site, stat, path, st), AT_FDCWD, path, st, 0);
}

static int lstat_from(const void *site, const char *path, struct stat *st)
{
    return stat_at(LIBC_CALL_FROM(site, lstat, path, st), AT_FDCWD, path, st, AT_SYMLINK_NOFOLLOW);
}

static int fstatat_from(const void *site, int dirfd, const char *path, struct stat *st, int flags)
{
    return stat_at(LIBC_CALL_FROM(site, fstatat, dirfd, path, st, flags), dirfd, path, st, flags);
}

/* Only an overlay has anything to say about an open file. */
static int fstat_from(const void *site, int fd, struct stat *st)
{
    const struct next *next = NEXT_ENTRY(fstat);

    if (!preload.config->layer_count)
        return (int)preload_descriptor_result(site, "fstat", fd,
                                              ((__typeof__(&fstat))next->function)(fd, st));
    return (int)perform_libc_call(&(struct libc_call){next, site, LONGS(fd, st)},
                                  SYSTEM_CALL(fstat, fd, st));
}

/* Each has a twin with a 64, and two more for programs built before glibc 2.33. */
#define STAT_FUNCTION(name, old_name, arguments, ...)    \
    EXPORT int name(__VA_ARGS__)                         \
    {                                                    \
        return name##_from(CALL_SITE, UNWRAP arguments); \
    }                                                    \
    EXPORT_TWIN(name##64, name);                         \
    EXPORT int old_name(int version, __VA_ARGS__)        \
    {                                                    \
        (void)version;                                   \
        return name##_from(CALL_SITE, UNWRAP arguments); \
    }                                                    \
    EXPORT_TWIN(old_name##64, old_name)

STAT_FUNCTION(stat, __xstat, (path, st), const char *path, struct stat *st);
STAT_FUNCTION(lstat, __lxstat, (path, st), const char *path, struct stat *st);
STAT_FUNCTION(fstat, __fxstat, (fd, st), int fd, struct stat *st);
STAT_FUNCTION(fstatat, __fxstatat, (dirfd, path, st, flags), int dirfd, const char *path,
              struct stat *st, int flags);

EXPORT int statx(int dirfd, const char *path, int flags, unsigned mask, struct statx *status)
{
    const struct libc_call *libc = LIBC_CALL(statx, dirfd, path, flags, mask, status);
    int result;

    if (tried_quickly(libc, &(struct stat_call){dirfd, path, status, flags, true, mask}, &result))
        return result;
    return (int)perform_libc_call(libc, SYSTEM_CALL(statx, dirfd, path, flags, mask, status));
}
