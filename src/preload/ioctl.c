/* The ioctls of chattr, which change a file through a descriptor that is open only for reading. */
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/change.h"
#include "preload/preload.h"

#include <linux/fs.h>
#include <stdarg.h>
#include <sys/ioctl.h>

static bool sets_attributes(unsigned request)
{
    return request == FS_IOC_SETFLAGS || request == FS_IOC_FSSETXATTR;
}

static bool gets_attributes(unsigned request)
{
    return request == FS_IOC_GETFLAGS || request == FS_IOC_FSGETXATTR;
}

static int prepare_change(struct caller *caller, struct resolved *file)
{
    struct overlay overlay;

    if (resolved_mount(caller, file)->read_only)
        return -EROFS;
    overlay = overlay_of(caller, file->place.mount);
    if (!overlay_is_owner(&overlay, &file->st))
        return -EPERM;
    return change_copy_up(caller, file, COPY_FOR_METADATA);
}

static bool is_open_on(int fd, const char *path)
{
    struct stat opened, named;

    return sys_fstat(fd, &opened) == 0 && sys_lstat(path, &named) == 0 &&
           same_file(&opened, &named);
}

/* False if the descriptor itself is the one to use. */
static bool control_by_name(int fd, unsigned request, long argument, long *result)
{
    SCRATCH_SCOPE;
    struct caller caller = preload_caller(NULL);
    struct resolved file;
    int error = resolve_descriptor(&caller, fd, &file);

    if (fd < 0 || error == -EBADF || error == -ENOTDIR ||
        mount_is_plain(resolved_mount(&caller, &file)) ||
        (gets_attributes(request) && (error || file.side == SIDE_REAL)))
        return false;
    if (!error && sets_attributes(request))
        error = prepare_change(&caller, &file);
    /* To open and close that file again would release the process's record locks on it. */
    if (!error && is_open_on(fd, resolved_usable(&file)))
        return false;

    int copy AUTO_CLOSE =
        error ? error : sys_open(resolved_usable(&file), O_RDONLY | O_NONBLOCK | O_NOFOLLOW, 0);
    *result = copy < 0 ? copy : sys_call(SYS_ioctl, copy, request, argument);
    return true;
}

EXPORT int ioctl(int fd, unsigned long request, ...)
{
    long argument, result;
    va_list rest;

    va_start(rest, request);
    argument = va_arg(rest, long);
    va_end(rest);
    if ((sets_attributes((unsigned)request) || gets_attributes((unsigned)request)) &&
        preload_maps_paths() && preload.config->guards_writes &&
        control_by_name(fd, (unsigned)request, argument, &result))
        return (int)preload_result(result);
    return NEXT(ioctl)(fd, request, argument);
}
