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

/* Each has a twin with a 64, and two more with a version argument. */
#define STAT_FUNCTION(name, old_name, tag, parameters, arguments, ...)                        \
    EXPORT HOT int name parameters                                                            \
    {                                                                                         \
        return stat_at(LIBC_CALL(name, UNWRAP arguments), __VA_ARGS__);                       \
    }                                                                                         \
    EXPORT_TWIN(name##64, name);                                                              \
    EXPORT int old_name(int version, UNWRAP parameters)                                       \
    {                                                                                         \
        return stat_at(OLD_LIBC_CALL(old_name, tag, version, UNWRAP arguments), __VA_ARGS__); \
    }                                                                                         \
    EXPORT_TWIN(old_name##64, old_name)

/* clang-format off */
STAT_FUNCTION(stat, __xstat, ARCH_GLIBC_BASE, (const char *path, struct stat *st),
              (path, st), AT_FDCWD, path, st, 0);
STAT_FUNCTION(lstat, __lxstat, ARCH_GLIBC_BASE, (const char *path, struct stat *st),
              (path, st), AT_FDCWD, path, st, AT_SYMLINK_NOFOLLOW);
STAT_FUNCTION(fstatat, __fxstatat, ARCH_GLIBC_AT,
              (int dirfd, const char *path, struct stat *st, int flags),
              (dirfd, path, st, flags), dirfd, path, st, flags);
/* clang-format on */

/* Only an overlay has anything to say about an open file. */
EXPORT HOT int fstat(int fd, struct stat *st)
{
    const struct libc_call *libc = LIBC_CALL(fstat, fd, st);

    if (preload.config->layer_count || libc->next->foreign)
        return (int)perform_libc_call(libc, SYSTEM_CALL(fstat, fd, st));
    return (int)preload_descriptor_result(CALL_SITE, "fstat", fd,
                                          preload_result(fd < 0 ? -EBADF : sys_fstat(fd, st)));
}
EXPORT_TWIN(fstat64, fstat);

EXPORT int __fxstat(int version, int fd, struct stat *st)
{
    return (int)perform_libc_call(OLD_LIBC_CALL(__fxstat, ARCH_GLIBC_BASE, version, fd, st),
                                  SYSTEM_CALL(fstat, fd, st));
}
EXPORT_TWIN(__fxstat64, __fxstat);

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
