#include "calls/table.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <utime.h>

/* Calls that are newer than some headers. They have one number on every architecture. */
enum {
    NR_fchmodat2 = 452,
    NR_setxattrat = 463,
    NR_getxattrat,
    NR_listxattrat,
    NR_removexattrat,
    NR_file_getattr = 468,
    NR_file_setattr,
};

#define CALL(call, operation, ...) \
    .nr = SYS_##call, .name = #call, .op = OP_##operation, .args = {__VA_ARGS__}
#define NEW_CALL(call, operation, ...) \
    .nr = NR_##call, .name = #call, .op = OP_##operation, .args = {__VA_ARGS__}
#define AT ARG_DIRFD, ARG_PATH
#define NOFOLLOW .implied = AT_SYMLINK_NOFOLLOW
#define GUARDED .need = NEED_GUARDED_WRITES
#define SIZE(type) .size = sizeof(type)

/* clang-format off */
const struct call_spec call_table[] = {
    {CALL(newfstatat, STAT, AT, ARG_OUT, ARG_FLAGS), SIZE(struct stat)},
    {CALL(statx, STATX, AT, ARG_FLAGS, ARG_VALUE, ARG_OUT), SIZE(struct statx)},
    {CALL(openat, OPEN, AT, ARG_FLAGS, ARG_MODE)},
    {CALL(getdents64, LIST, ARG_FD, ARG_OUT_BUFFER)},
    {CALL(faccessat, ACCESS, AT, ARG_MODE)},
    {CALL(faccessat2, ACCESS, AT, ARG_MODE, ARG_FLAGS)},
    {CALL(readlinkat, READLINK, AT, ARG_OUT_BUFFER), NOFOLLOW},
    {CALL(unlinkat, UNLINK, AT, ARG_FLAGS)},
    {CALL(mkdirat, MKDIR, AT, ARG_MODE)},
    {CALL(renameat, RENAME, AT, AT)},
    {CALL(renameat2, RENAME, AT, AT, ARG_FLAGS)},
    {CALL(linkat, LINK, AT, AT, ARG_FLAGS), NOFOLLOW},
    {CALL(symlinkat, MAKE, ARG_STRING, AT)},
    {CALL(mknodat, MAKE, AT, ARG_MODE)},
    {CALL(chdir, CHDIR, ARG_PATH)},
    {CALL(fchdir, CHDIR, ARG_FD)},
    {CALL(getcwd, GETCWD, ARG_OUT_BUFFER)},
    {CALL(openat2, OPEN, AT, ARG_IN_BUFFER)},
    {CALL(execve, EXEC, ARG_PATH, ARG_IN_CALLER, ARG_IN_CALLER)},
    {CALL(execveat, EXEC, AT, ARG_IN_CALLER, ARG_IN_CALLER, ARG_FLAGS)},
    {CALL(fstat, STAT, ARG_FD, ARG_OUT), SIZE(struct stat), .need = NEED_OVERLAY},

    {CALL(fchmodat, CHMOD, AT, ARG_MODE)},
    {NEW_CALL(fchmodat2, CHMOD, AT, ARG_MODE, ARG_FLAGS)},
    {CALL(fchmod, CHMOD, ARG_FD, ARG_MODE), GUARDED},
    {CALL(fchownat, CHOWN, AT, ARG_VALUE, ARG_VALUE, ARG_FLAGS)},
    {CALL(fchown, CHOWN, ARG_FD), GUARDED},
    {CALL(utimensat, UTIME, AT, ARG_IN, ARG_FLAGS), SIZE(struct timespec[2])},
    {CALL(truncate, TRUNCATE, ARG_PATH)},
    {CALL(statfs, STATFS, ARG_PATH, ARG_OUT), SIZE(struct statfs)},
    {CALL(fstatfs, STATFS, ARG_FD, ARG_OUT), SIZE(struct statfs), GUARDED},

    {CALL(getxattr, LOOK, ARG_PATH, ARG_STRING, ARG_OUT_BUFFER)},
    {CALL(lgetxattr, LOOK, ARG_PATH, ARG_STRING, ARG_OUT_BUFFER), NOFOLLOW},
    {CALL(fgetxattr, LOOK, ARG_FD, ARG_STRING, ARG_OUT_BUFFER), .need = NEED_OVERLAY},
    {CALL(listxattr, LOOK, ARG_PATH, ARG_OUT_BUFFER)},
    {CALL(llistxattr, LOOK, ARG_PATH, ARG_OUT_BUFFER), NOFOLLOW},
    {CALL(flistxattr, LOOK, ARG_FD, ARG_OUT_BUFFER), .need = NEED_OVERLAY},
    {CALL(setxattr, XATTR, ARG_PATH, ARG_STRING, ARG_IN_BUFFER)},
    {CALL(lsetxattr, XATTR, ARG_PATH, ARG_STRING, ARG_IN_BUFFER), NOFOLLOW},
    {CALL(fsetxattr, XATTR, ARG_FD, ARG_STRING, ARG_IN_BUFFER), GUARDED},
    {CALL(removexattr, XATTR, ARG_PATH, ARG_STRING)},
    {CALL(lremovexattr, XATTR, ARG_PATH, ARG_STRING), NOFOLLOW},
    {CALL(fremovexattr, XATTR, ARG_FD, ARG_STRING), GUARDED},

    {CALL(bind, BIND, ARG_OTHER_FD, ARG_IN_BUFFER)},
    {CALL(connect, CONNECT, ARG_OTHER_FD, ARG_IN_BUFFER)},
    {CALL(inotify_add_watch, LOOK, ARG_OTHER_FD, ARG_PATH, ARG_FLAGS)},
    {CALL(fanotify_mark, LOOK, ARG_OTHER_FD, ARG_FLAGS, ARG_VALUE, AT)},
    {CALL(name_to_handle_at, LOOK, AT, ARG_IN_CALLER, ARG_IN_CALLER, ARG_FLAGS), NOFOLLOW},

    {CALL(io_uring_setup, REFUSE, ARG_VALUE)},
    {NEW_CALL(setxattrat, REFUSE, ARG_VALUE)},
    {NEW_CALL(getxattrat, REFUSE, ARG_VALUE)},
    {NEW_CALL(listxattrat, REFUSE, ARG_VALUE)},
    {NEW_CALL(removexattrat, REFUSE, ARG_VALUE)},
    {NEW_CALL(file_getattr, REFUSE, ARG_VALUE)},
    {NEW_CALL(file_setattr, REFUSE, ARG_VALUE)},

#ifdef SYS_open /* Younger architectures have only the calls above. */
    {CALL(open, OPEN, ARG_PATH, ARG_FLAGS, ARG_MODE)},
    {CALL(creat, OPEN, ARG_PATH, ARG_MODE)},
    {CALL(stat, STAT, ARG_PATH, ARG_OUT), SIZE(struct stat)},
    {CALL(lstat, STAT, ARG_PATH, ARG_OUT), SIZE(struct stat), NOFOLLOW},
    {CALL(access, ACCESS, ARG_PATH, ARG_MODE)},
    {CALL(readlink, READLINK, ARG_PATH, ARG_OUT_BUFFER), NOFOLLOW},
    {CALL(unlink, UNLINK, ARG_PATH)},
    {CALL(rmdir, UNLINK, ARG_PATH), .implied = AT_REMOVEDIR},
    {CALL(mkdir, MKDIR, ARG_PATH, ARG_MODE)},
    {CALL(rename, RENAME, ARG_PATH, ARG_PATH)},
    {CALL(link, LINK, ARG_PATH, ARG_PATH), NOFOLLOW},
    {CALL(symlink, MAKE, ARG_STRING, ARG_PATH)},
    {CALL(mknod, MAKE, ARG_PATH, ARG_MODE)},
    {CALL(chmod, CHMOD, ARG_PATH, ARG_MODE)},
    {CALL(chown, CHOWN, ARG_PATH)},
    {CALL(lchown, CHOWN, ARG_PATH), NOFOLLOW},
    {CALL(utime, UTIME, ARG_PATH, ARG_IN), SIZE(struct utimbuf)},
    {CALL(utimes, UTIME, ARG_PATH, ARG_IN), SIZE(struct timeval[2])},
    {CALL(futimesat, UTIME, AT, ARG_IN), SIZE(struct timeval[2])},
    {CALL(getdents, LIST, ARG_FD, ARG_OUT_BUFFER)},
#endif
};
/* clang-format on */

const size_t call_table_size = COUNT_OF(call_table);

const struct call_spec *call_find(long nr)
{
    /* 1 + the row, or 0 until it has been looked for. Threads that race store the same. */
    static _Atomic uint8_t rows[512];
    size_t row;

    if ((unsigned long)nr >= COUNT_OF(rows))
        return NULL;
    row = atomic_load_explicit(&rows[nr], memory_order_relaxed);
    if (UNLIKELY(row == 0)) {
        while (++row <= call_table_size && call_table[row - 1].nr != nr)
            continue;
        atomic_store_explicit(&rows[nr], (uint8_t)row, memory_order_relaxed);
    }
    return row <= call_table_size ? &call_table[row - 1] : NULL;
}

int call_arg_index(const struct call_spec *spec, enum arg_kind kind, int from)
{
    for (int at = from; at < (int)COUNT_OF(spec->args); at++)
        if (spec->args[at] == kind)
            return at;
    return -1;
}
