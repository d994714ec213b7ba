/* The stat family, which is called often enough to have a fast path of its own. */
#include "base/sys.h"
#include "calls/quick_stat.h"
#include "preload/descriptors.h"
#include "preload/perform.h"

static inline const char *quick_path(const struct next *next, int dirfd, const char *path,
                                     struct quick_stat *quick)
{
    struct caller caller = preload_caller(NULL);

    if (!caller.config->maps_paths || next->foreign || caller.config->levels[RULE_CHECK_THEN_OPEN])
        return NULL;
    return quick_stat_path(&caller, dirfd, path, quick);
}

/* EBADF goes the long way, which shows it to the rules. */
static ALWAYS_INLINE int stat_at(const struct libc_call *libc, int dirfd, const char *path,
                                 struct stat *st, int flags)
{
    struct quick_stat quick;
    const char *host = quick_path(libc->next, dirfd, path, &quick);
    int result = host ? sys_fstatat(dirfd, host, st, flags | AT_SYMLINK_NOFOLLOW) : -EBADF;

    if (result == 0 ? quick_stat_holds(&quick, flags, st->st_mode, st->st_nlink) : result != -EBADF)
        return (int)preload_result(result);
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
    struct quick_stat quick;
    const char *host = quick_path(libc->next, dirfd, path, &quick);
    long result =
        host ? sys_call(SYS_statx, dirfd, host, flags | AT_SYMLINK_NOFOLLOW, mask, status) : -EBADF;

    if (result == 0 ? quick_stat_holds(&quick, flags, status->stx_mode, status->stx_nlink)
                    : result != -EBADF)
        return (int)preload_result(result);
    return (int)perform_libc_call(libc, SYSTEM_CALL(statx, dirfd, path, flags, mask, status));
}
