#include "preload/inside.h"

#include <sys/syscall.h>
#include <unistd.h>

int inside_open(struct origin origin, int dirfd, const char *path, int flags, mode_t mode)
{
    UNCANCELLABLE_SCOPE;
    struct open_request request;

    open_request_init(&request, origin.call, dirfd, path, flags, mode);
    request.libc_flags = true;
    return (int)preload_result(preload_open(origin.site, &request));
}

int inside_stat(struct origin origin, int dirfd, const char *path, struct stat *st, int flags)
{
    return (int)preload_result(preload_call(origin.site, SYS_newfstatat, dirfd, path, st, flags));
}

DIR *inside_opendir(struct origin origin, int dirfd, const char *path)
{
    int fd = inside_open(origin, dirfd, path, O_RDONLY | O_NONBLOCK | O_DIRECTORY | O_CLOEXEC, 0);
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);

    if (fd >= 0 && !directory)
        inside_close(fd);
    return directory;
}

void inside_close(int fd)
{
    UNCANCELLABLE_SCOPE;
    int saved_errno = errno;

    close(fd);
    errno = saved_errno;
}

void inside_closedir(DIR *directory)
{
    int saved_errno = errno;

    closedir(directory);
    errno = saved_errno;
}
