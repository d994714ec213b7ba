#include "base/copy.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <linux/limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* From <linux/fs.h>, which clashes with libc's headers. */
#define IOCTL_FICLONE _IOW(0x94, 9, int)

enum {
    PIECE = 64 << 20
};

static long copy_some(int from, int to, off_t at, size_t most)
{
    off_t read_at = at, write_at = at;
    long copied =
        arch_syscall(SYS_copy_file_range, from, (long)&read_at, to, (long)&write_at, (long)most, 0);

    if (copied > 0 || copied == -ENOSPC || copied == -EDQUOT || copied == -EFBIG ||
        copied == -EINTR)
        return copied;
    /* Across file systems, and on some that do not know the call. */
    sys_call(SYS_lseek, to, at, SEEK_SET);
    return sys_call(SYS_sendfile, to, from, &read_at, most);
}

int copy_contents(int from, int to, off_t size, void (*progress)(size_t bytes))
{
    if (size == 0 || sys_call(SYS_ioctl, to, IOCTL_FICLONE, from) == 0)
        return 0;
    for (off_t at = 0, end = 0; at < size;) {
        long copied;

        if (at >= end) {
            off_t data = sys_call(SYS_lseek, from, at, SEEK_DATA);

            if (data == -ENXIO)
                break;
            at = data < 0 ? at : data;
            end = data < 0 ? size : sys_call(SYS_lseek, from, at, SEEK_HOLE);
            end = end <= at ? size : end;
        }
        copied = copy_some(from, to, at, (size_t)(end - at < PIECE ? end - at : PIECE));
        if (copied == 0)
            break;
        if (copied < 0 && copied != -EINTR)
            return (int)copied;
        at += copied > 0 ? copied : 0;
        if (copied > 0 && progress)
            progress((size_t)copied);
    }
    return (int)sys_call(SYS_ftruncate, to, size);
}

static int copy_xattrs(const char *from, const char *to)
{
    SCRATCH_SCOPE;
    char *names = scratch_get(XATTR_LIST_MAX + XATTR_SIZE_MAX);
    long length = names ? sys_call(SYS_llistxattr, from, names, XATTR_LIST_MAX) : 0;

    for (long at = 0; at < length; at += (long)strlen(names + at) + 1) {
        char *value = names + XATTR_LIST_MAX;
        long size = sys_call(SYS_lgetxattr, from, names + at, value, XATTR_SIZE_MAX);
        long error = size < 0 ? 0 : sys_call(SYS_lsetxattr, to, names + at, value, size, 0);

        if (error == -ENOSPC || error == -EDQUOT)
            return (int)error;
    }
    return 0;
}

int copy_attributes(const char *from, const char *to, const struct stat *st)
{
    const struct timespec times[2] = {st->st_atim, st->st_mtim};
    int error;

    /* In this order: chown clears set-id bits, and xattrs need the write permission. */
    if (sys_call(SYS_fchownat, AT_FDCWD, to, st->st_uid, st->st_gid, AT_SYMLINK_NOFOLLOW) < 0)
        sys_call(SYS_fchownat, AT_FDCWD, to, -1, st->st_gid, AT_SYMLINK_NOFOLLOW);
    error = copy_xattrs(from, to);
    if (!error && !S_ISLNK(st->st_mode))
        error = (int)sys_call(SYS_fchmodat, AT_FDCWD, to, st->st_mode & 07777);
    return error ? error : (int)sys_call(SYS_utimensat, AT_FDCWD, to, times, AT_SYMLINK_NOFOLLOW);
}
