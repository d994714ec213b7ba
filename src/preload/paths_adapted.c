/* The functions that convert their arguments, or make a second call, on the way to the kernel. */
#include "base/sys.h"
#include "preload/perform.h"

#include <stdio.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/time.h>
#include <unistd.h>
#include <utime.h>

_Noreturn void __chk_fail(void);

/* Linux has faccessat2 since 5.8, and older container profiles answer it with EPERM. */
static int check_access(const struct libc_call *libc, int dirfd, const char *path, int mode,
                        int flags)
{
    long result = perform_libc_call(libc, SYSTEM_CALL(faccessat2, dirfd, path, mode, flags));
    struct stat st;

    if (result == 0 || (errno != ENOSYS && errno != EPERM) || !preload_maps_paths())
        return (int)result;
    if (flags & ~(AT_EACCESS | AT_SYMLINK_NOFOLLOW))
        return (int)preload_result(-EINVAL);
    if ((flags & AT_SYMLINK_NOFOLLOW) &&
        preload_call(libc->site, SYS_newfstatat, dirfd, path, &st, AT_SYMLINK_NOFOLLOW) == 0 &&
        S_ISLNK(st.st_mode))
        return 0;
    return (int)perform_libc_call(libc, SYSTEM_CALL(faccessat, dirfd, path, mode));
}

EXPORT int faccessat(int dirfd, const char *path, int mode, int flags)
{
    return check_access(LIBC_CALL(faccessat, dirfd, path, mode, flags), dirfd, path, mode, flags);
}

EXPORT int euidaccess(const char *path, int mode)
{
    return check_access(LIBC_CALL(euidaccess, path, mode), AT_FDCWD, path,
                        mode & (R_OK | W_OK | X_OK), AT_EACCESS);
}
EXPORT_TWIN(eaccess, euidaccess);

static long set_times(const struct libc_call *libc, int dirfd, const char *path,
                      const struct timespec *times, int flags)
{
    return perform_libc_call(libc, SYSTEM_CALL(utimensat, dirfd, path, times, flags));
}

static const struct timespec *in_nanoseconds(const struct timeval *given, struct timespec times[2])
{
    for (int i = 0; given && i < 2; i++)
        times[i] = (struct timespec){given[i].tv_sec, (unsigned long)given[i].tv_usec < 1000000
                                                          ? given[i].tv_usec * 1000
                                                          : -1};
    return given ? times : NULL;
}
#define NANOSECONDS(given) in_nanoseconds(given, (struct timespec[2]){{0}})

EXPORT int utimensat(int dirfd, const char *path, const struct timespec times[2], int flags)
{
    return (int)(path ? set_times(LIBC_CALL(utimensat, dirfd, path, times, flags), dirfd, path,
                                  times, flags)
                      : preload_result(-EINVAL));
}

EXPORT int futimens(int fd, const struct timespec times[2])
{
    return (int)(fd >= 0 ? set_times(LIBC_CALL(futimens, fd, times), fd, NULL, times, 0)
                         : preload_result(-EBADF));
}

EXPORT int utime(const char *path, const struct utimbuf *given)
{
    struct timespec times[2] = {{given ? given->actime : 0, 0}, {given ? given->modtime : 0, 0}};

    return (int)set_times(LIBC_CALL(utime, path, given), AT_FDCWD, path, given ? times : NULL, 0);
}

EXPORT int utimes(const char *path, const struct timeval times[2])
{
    return (int)set_times(LIBC_CALL(utimes, path, times), AT_FDCWD, path, NANOSECONDS(times), 0);
}

EXPORT int lutimes(const char *path, const struct timeval times[2])
{
    return (int)set_times(LIBC_CALL(lutimes, path, times), AT_FDCWD, path, NANOSECONDS(times),
                          AT_SYMLINK_NOFOLLOW);
}

EXPORT int futimes(int fd, const struct timeval times[2])
{
    return (int)set_times(LIBC_CALL(futimes, fd, times), fd, NULL, NANOSECONDS(times), 0);
}

EXPORT int futimesat(int dirfd, const char *path, const struct timeval times[2])
{
    return (int)set_times(LIBC_CALL(futimesat, dirfd, path, times), dirfd, path, NANOSECONDS(times),
                          0);
}

/* The system call takes no flags. libc makes up for it with a descriptor and /proc. */
static int change_mode(const struct libc_call *libc, int dirfd, const char *path, mode_t mode,
                       int flags)
{
    struct stat st = {0};
    long error = flags & ~AT_SYMLINK_NOFOLLOW ? -EINVAL : 0;

    if (flags && !error && preload_maps_paths())
        error = preload_call(libc->site, SYS_newfstatat, dirfd, path, &st, flags);
    if (S_ISLNK(st.st_mode))
        error = -EOPNOTSUPP;
    if (error && preload_maps_paths())
        return (int)preload_result(error);
    return (int)perform_libc_call(libc, SYSTEM_CALL(fchmodat, dirfd, path, mode));
}

EXPORT int fchmodat(int dirfd, const char *path, mode_t mode, int flags)
{
    return change_mode(LIBC_CALL(fchmodat, dirfd, path, mode, flags), dirfd, path, mode, flags);
}

EXPORT int lchmod(const char *path, mode_t mode)
{
    return change_mode(LIBC_CALL(lchmod, path, mode), AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW);
}

EXPORT int remove(const char *path)
{
    const struct libc_call *libc = LIBC_CALL(remove, path);
    long result = perform_libc_call(libc, SYSTEM_CALL(unlinkat, AT_FDCWD, path));

    if (result < 0 && errno == EISDIR)
        result = perform_libc_call(libc, SYSTEM_CALL(unlinkat, AT_FDCWD, path, AT_REMOVEDIR));
    return (int)result;
}

static int convert_statfs(long result, const struct statfs *from, struct statvfs *to)
{
    enum {
        FLAGS_ARE_VALID = 0x20
    };

    if (result < 0)
        return (int)preload_result(result);
    *to = (struct statvfs){
        .f_bsize = from->f_bsize,
        .f_frsize = from->f_frsize ? from->f_frsize : from->f_bsize,
        .f_blocks = from->f_blocks,
        .f_bfree = from->f_bfree,
        .f_bavail = from->f_bavail,
        .f_files = from->f_files,
        .f_ffree = from->f_ffree,
        .f_favail = from->f_ffree,
        .f_flag = from->f_flags & ~FLAGS_ARE_VALID,
        .f_namemax = from->f_namelen,
    };
    memcpy(&to->f_fsid, &from->f_fsid, sizeof to->f_fsid);
#if __GLIBC_PREREQ(2, 39)
    to->f_type = (unsigned)from->f_type;
#endif
    return 0;
}

EXPORT int statvfs(const char *path, struct statvfs *status)
{
    struct statfs raw;

    if (!preload_maps_paths())
        return NEXT(statvfs)(path, status);
    return convert_statfs(preload_call(CALL_SITE, SYS_statfs, path, &raw), &raw, status);
}
EXPORT_TWIN(statvfs64, statvfs);

EXPORT int fstatvfs(int fd, struct statvfs *status)
{
    struct statfs raw;

    if (!preload_maps_paths())
        return NEXT(fstatvfs)(fd, status);
    return convert_statfs(preload_call(CALL_SITE, SYS_fstatfs, fd, &raw), &raw, status);
}
EXPORT_TWIN(fstatvfs64, fstatvfs);

EXPORT ssize_t __readlinkat_chk(int dirfd, const char *path, char *text, size_t size, size_t room)
{
    if (size > room)
        __chk_fail();
    return readlinkat(dirfd, path, text, size);
}

EXPORT ssize_t __readlink_chk(const char *path, char *text, size_t size, size_t room)
{
    if (size > room)
        __chk_fail();
    return readlink(path, text, size);
}

/* The kernel would cut the number down to 32 bits. */
static int make_node(const struct libc_call *libc, int dirfd, const char *path, mode_t mode,
                     dev_t device)
{
    if (device > UINT32_MAX)
        return (int)preload_result(-EINVAL);
    return (int)perform_libc_call(libc, SYSTEM_CALL(mknodat, dirfd, path, mode, device));
}

EXPORT int mknod(const char *path, mode_t mode, dev_t device)
{
    return make_node(LIBC_CALL(mknod, path, mode, device), AT_FDCWD, path, mode, device);
}

EXPORT int mknodat(int dirfd, const char *path, mode_t mode, dev_t device)
{
    return make_node(LIBC_CALL(mknodat, dirfd, path, mode, device), dirfd, path, mode, device);
}

EXPORT int __xmknod(int version, const char *path, mode_t mode, dev_t *device)
{
    return make_node(OLD_LIBC_CALL(__xmknod, ARCH_GLIBC_BASE, version, path, mode, device),
                     AT_FDCWD, path, mode, *device);
}

EXPORT int __xmknodat(int version, int dirfd, const char *path, mode_t mode, dev_t *device)
{
    return make_node(OLD_LIBC_CALL(__xmknodat, ARCH_GLIBC_AT, version, dirfd, path, mode, device),
                     dirfd, path, mode, *device);
}
