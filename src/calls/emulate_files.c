#include "calls/emulate_steps.h"

#include "calls/call.h"
#include "calls/open.h"

#include <string.h>

long emulation_attempt(struct emulation *emulation, const char *path, int flags)
{
    struct open_request *request = emulation->request;
    const char *given = request->path;
    mode_t mode = flags_take_mode(flags) ? emulation->mode : 0;
    long result;

    request->path = path;
    result = open_in_namespace(emulation->caller, request, flags, mode);
    request->path = given;
    return result;
}

long emulation_stat(struct emulation *emulation, struct stat *st)
{
    int flags = emulation->flags;
    bool exclusive = (flags & O_CREAT) && (flags & O_EXCL);

    return call_stat(emulation->caller, emulation->request->dirfd, emulation->path, st,
                     exclusive || (flags & O_NOFOLLOW) ? AT_SYMLINK_NOFOLLOW : 0);
}

long emulation_call(struct emulation *emulation, long nr, const long args[6])
{
    struct call call = {.spec = call_find(nr), .watched = true};

    memcpy(call.args, args, sizeof call.args);
    return call_run(emulation->caller, &call);
}

int emulation_switch_status(int fd, int flag, bool on)
{
    long flags = sys_call(SYS_fcntl, fd, F_GETFL);

    if (flags < 0)
        return (int)flags;
    return (int)sys_call(SYS_fcntl, fd, F_SETFL, on ? flags | flag : flags & ~flag);
}
