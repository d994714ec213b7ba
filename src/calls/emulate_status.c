#include "calls/emulate_status.h"

#include "base/sys.h"

#include <signal.h>

_Atomic int *status_in_use(struct run *run)
{
    return (_Atomic int *)(void *)run->dialect_state;
}

int status_get(struct run *run, int fd, int mask)
{
    struct f_owner_ex owner = {0};
    int flags = 0;

    mask &= *status_in_use(run);
    if ((mask & OPENSHIM_O_NOSIGPIPE) && sys_call(SYS_fcntl, fd, F_GETSIG) == SIGIO)
        flags |= OPENSHIM_O_NOSIGPIPE;
    if ((mask & OPENSHIM_O_ALT_IO) && sys_call(SYS_fcntl, fd, F_GETOWN_EX, &owner) == 0 &&
        owner.type == F_OWNER_PGRP && owner.pid == 0)
        flags |= OPENSHIM_O_ALT_IO;
    return flags;
}

static long set_alt_io(int fd, bool on)
{
    struct f_owner_ex owner = {0};
    long result = sys_call(SYS_fcntl, fd, F_GETOWN_EX, &owner);

    /* A real owner matters more than a flag without effect. */
    if (result < 0 || owner.pid != 0)
        return result;
    owner.type = on ? F_OWNER_PGRP : F_OWNER_PID;
    return sys_call(SYS_fcntl, fd, F_SETOWN_EX, &owner);
}

int status_set(struct run *run, int fd, int mask, int flags)
{
    long result = 0;
    int changed;

    if (flags & mask)
        *status_in_use(run) |= flags & mask;
    changed = (status_get(run, fd, mask) ^ flags) & mask;
    if (changed & OPENSHIM_O_NOSIGPIPE)
        result = sys_call(SYS_fcntl, fd, F_SETSIG, flags & OPENSHIM_O_NOSIGPIPE ? SIGIO : 0);
    if (result == 0 && (changed & OPENSHIM_O_ALT_IO))
        result = set_alt_io(fd, flags & OPENSHIM_O_ALT_IO);
    return (int)result;
}
