/* The functions that are one system call each, with their arguments as they come. */
#include "preload/perform.h"

#include <stdio.h>
#include <sys/fanotify.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

/* `arguments` names the `parameters`; the rest is the system call that the function amounts to. */
#define WRAP(type, name, parameters, arguments, ...)                      \
    EXPORT type name parameters                                           \
    {                                                                     \
        return (type)perform_libc_call(LIBC_CALL(name, UNWRAP arguments), \
                                       SYSTEM_CALL(__VA_ARGS__));         \
    }
/* A function with the name and the arguments of its system call. */
#define SAME(type, name, parameters, ...) \
    WRAP(type, name, parameters, (__VA_ARGS__), name, __VA_ARGS__)

#define CWD AT_FDCWD
typedef const char *string;

/* clang-format off */
WRAP(int, access, (string path, int mode), (path, mode), faccessat, CWD, path, mode)

WRAP(ssize_t, readlink, (string path, char *text, size_t size), (path, text, size),
     readlinkat, CWD, path, text, size)
SAME(ssize_t, readlinkat, (int dirfd, string path, char *text, size_t size), dirfd, path, text, size)

WRAP(int, mkdir, (string path, mode_t mode), (path, mode), mkdirat, CWD, path, mode)
SAME(int, mkdirat, (int dirfd, string path, mode_t mode), dirfd, path, mode)
WRAP(int, mkfifo, (string path, mode_t mode), (path, mode), mknodat, CWD, path, mode | S_IFIFO)
WRAP(int, mkfifoat, (int dirfd, string path, mode_t mode), (dirfd, path, mode),
     mknodat, dirfd, path, mode | S_IFIFO)
WRAP(int, symlink, (string text, string path), (text, path), symlinkat, text, CWD, path)
SAME(int, symlinkat, (string text, int dirfd, string path), text, dirfd, path)
WRAP(int, link, (string from, string to), (from, to), linkat, CWD, from, CWD, to)
SAME(int, linkat, (int from_fd, string from, int to_fd, string to, int flags),
     from_fd, from, to_fd, to, flags)

WRAP(int, unlink, (string path), (path), unlinkat, CWD, path)
WRAP(int, rmdir, (string path), (path), unlinkat, CWD, path, AT_REMOVEDIR)
SAME(int, unlinkat, (int dirfd, string path, int flags), dirfd, path, flags)
WRAP(int, rename, (string from, string to), (from, to), renameat, CWD, from, CWD, to)
SAME(int, renameat, (int from_fd, string from, int to_fd, string to), from_fd, from, to_fd, to)
SAME(int, renameat2, (int from_fd, string from, int to_fd, string to, unsigned flags),
     from_fd, from, to_fd, to, flags)

WRAP(int, chmod, (string path, mode_t mode), (path, mode), fchmodat, CWD, path, mode)
SAME(int, fchmod, (int fd, mode_t mode), fd, mode)
WRAP(int, chown, (string path, uid_t user, gid_t group), (path, user, group),
     fchownat, CWD, path, user, group)
WRAP(int, lchown, (string path, uid_t user, gid_t group), (path, user, group),
     fchownat, CWD, path, user, group, AT_SYMLINK_NOFOLLOW)
SAME(int, fchown, (int fd, uid_t user, gid_t group), fd, user, group)
SAME(int, fchownat, (int dirfd, string path, uid_t user, gid_t group, int flags),
     dirfd, path, user, group, flags)
SAME(int, truncate, (string path, off_t size), path, size)
EXPORT_TWIN(truncate64, truncate);

SAME(int, chdir, (string path), path)
SAME(int, fchdir, (int fd), fd)
SAME(int, statfs, (string path, struct statfs *status), path, status)
EXPORT_TWIN(statfs64, statfs);
EXPORT_TWIN(__statfs, statfs);
SAME(int, fstatfs, (int fd, struct statfs *status), fd, status)
EXPORT_TWIN(fstatfs64, fstatfs);

#define XATTR_FAMILY(prefix, type) \
    SAME(ssize_t, prefix##getxattr, (type file, string name, void *value, size_t size), \
         file, name, value, size) \
    SAME(ssize_t, prefix##listxattr, (type file, char *names, size_t size), file, names, size) \
    SAME(int, prefix##setxattr, (type file, string name, const void *value, size_t size, int flags), \
         file, name, value, size, flags) \
    SAME(int, prefix##removexattr, (type file, string name), file, name)
XATTR_FAMILY(, string)
XATTR_FAMILY(l, string)
XATTR_FAMILY(f, int)

SAME(int, inotify_add_watch, (int fd, string path, uint32_t mask), fd, path, mask)
SAME(int, fanotify_mark, (int fd, unsigned flags, uint64_t mask, int dirfd, string path),
     fd, flags, mask, dirfd, path)
SAME(int, name_to_handle_at, (int dirfd, string path, struct file_handle *handle, int *mount, int flags),
     dirfd, path, handle, mount, flags)
/* clang-format on */
