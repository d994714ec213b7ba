/* fcntl, dup3, pipe2 and close, where a descriptor can have flags that Linux lacks. */
#include "preload/emulated.h"

#include "calls/emulate_clofork.h"
#include "calls/emulate_status.h"

#include <unistd.h>

static int own_flags(const struct caller *caller)
{
    return dialect_own_flags(caller->config->dialect) & FLAGS_EMULATED;
}

static bool keeps_marks(const struct caller *caller)
{
    return (own_flags(caller) & OPENSHIM_O_CLOFORK) && caller_has_table(caller);
}

/* Ends a call that has made `fd` inside the gate. */
static int mark_new(int fd, bool clofork)
{
    int error = 0;

    if (clofork && fd >= 0)
        error = clofork_set(fd);
    else
        clofork_clear(fd);
    if (error < 0) {
        fdtable_appeared(fd);
        sys_call(SYS_close, fd);
    }
    clofork_leave();
    return error < 0 ? (int)preload_result(error) : fd;
}

static int duplicate(int fd, int command, long from, bool clofork, native_fcntl_fn *native)
{
    clofork_enter();
    return mark_new(native(fd, command, from), clofork);
}

static int get_descriptor_flags(int fd, native_fcntl_fn *native)
{
    int flags = native(fd, F_GETFD, 0);

    if (flags < 0 || !clofork_may_be_set(fd))
        return flags;
    clofork_enter();
    if (clofork_is_set(fd))
        flags |= OPENSHIM_FD_CLOFORK;
    clofork_leave();
    return flags;
}

static int set_descriptor_flags(int fd, long flags, native_fcntl_fn *native)
{
    int result;

    if (!(flags & OPENSHIM_FD_CLOFORK) && !clofork_may_be_set(fd))
        return native(fd, F_SETFD, flags);
    clofork_enter();
    result = native(fd, F_SETFD, flags & ~OPENSHIM_FD_CLOFORK);
    if (result == 0 && (flags & OPENSHIM_FD_CLOFORK))
        result = (int)preload_result(clofork_set(fd));
    else
        clofork_clear(fd);
    clofork_leave();
    return result;
}

static int get_status_flags(struct caller *caller, int fd, native_fcntl_fn *native)
{
    const struct fd_record *record = fdtable_find(fd);
    int flags = native(fd, F_GETFL, 0);

    if (flags < 0)
        return flags;
    if (record && (record->emulated & OPENSHIM_O_EXEC) && (flags & O_ACCMODE) == O_RDONLY)
        flags = (flags & ~O_PATH) | OPENSHIM_O_EXEC;
    return flags | status_get(caller->run, fd, own_flags(caller) & FLAGS_STATUS);
}

static int set_status_flags(struct caller *caller, int fd, long flags, native_fcntl_fn *native)
{
    int own = own_flags(caller), saved_errno = errno;
    int result = native(fd, F_SETFL, flags & ~(long)own);

    if (result < 0 && errno == EINVAL && (flags & O_DIRECT) &&
        dialect_get(caller->config->dialect)->direct_is_advice) {
        errno = saved_errno;
        result = native(fd, F_SETFL, flags & ~(long)(own | O_DIRECT));
    }
    if (result < 0)
        return result;
    return (int)preload_result(status_set(caller->run, fd, own & FLAGS_STATUS, (int)flags));
}

static int nosigpipe(struct caller *caller, int fd, int command, long on, native_fcntl_fn *native)
{
    const int flag = OPENSHIM_O_NOSIGPIPE;

    if (native(fd, F_GETFD, 0) < 0)
        return -1;
    if (command == OPENSHIM_F_GETNOSIGPIPE)
        return status_get(caller->run, fd, flag) != 0;
    return (int)preload_result(status_set(caller->run, fd, flag, (int)on ? flag : 0));
}

int emulated_fcntl(struct caller *caller, int fd, int command, long argument,
                   native_fcntl_fn *native)
{
    bool marks = keeps_marks(caller);

    switch (command) {
    case F_GETFL:
        return get_status_flags(caller, fd, native);
    case F_SETFL:
        return set_status_flags(caller, fd, argument, native);
    case F_GETFD:
        return marks ? get_descriptor_flags(fd, native) : native(fd, command, argument);
    case F_SETFD:
        return marks ? set_descriptor_flags(fd, argument, native) : native(fd, command, argument);
    case OPENSHIM_F_DUPFD_CLOFORK:
        if (marks)
            return duplicate(fd, F_DUPFD, argument, true, native);
        return native(fd, own_flags(caller) & OPENSHIM_O_CLOFORK ? F_DUPFD : command, argument);
    case OPENSHIM_F_GETNOSIGPIPE:
    case OPENSHIM_F_SETNOSIGPIPE:
        if (own_flags(caller) & OPENSHIM_O_NOSIGPIPE)
            return nosigpipe(caller, fd, command, argument, native);
        return native(fd, command, argument);
    default:
        return native(fd, command, argument);
    }
}

int emulated_dup3(struct caller *caller, int from, int to, int flags, int (*native)(int, int, int))
{
    int own = flags & own_flags(caller) & (OPENSHIM_O_CLOFORK | OPENSHIM_O_NOSIGPIPE);
    bool clofork = own & OPENSHIM_O_CLOFORK;
    int result;

    if (keeps_marks(caller) && (clofork || clofork_may_be_set(to))) {
        clofork_enter();
        result = mark_new(native(from, to, flags & ~own), clofork);
    } else {
        result = native(from, to, flags & ~own);
    }
    if (result >= 0)
        status_set(caller->run, to, own & FLAGS_STATUS, own);
    return result;
}

long emulated_close(struct caller *caller, unsigned first, unsigned last, native_fn *native,
                    void *arguments)
{
    int fd =
        first == last ? (clofork_may_be_set((int)first) ? (int)first : -1) : clofork_next(first);
    long result;

    if (fd < 0 || (unsigned)fd > last || !caller_has_table(caller))
        return native(arguments);
    clofork_enter();
    result = native(arguments);
    /* A close can fail and still free the number; a dup2 that fails leaves it as it was. */
    for (; fd >= 0 && (unsigned)fd <= last; fd = clofork_next((unsigned)fd + 1))
        if (result >= 0 || !clofork_is_set(fd))
            clofork_clear(fd);
    clofork_leave();
    return result;
}

static int pipe_in_gate(int ends[2], int flags, int (*native)(int[2], int))
{
    int error;

    if (native(ends, flags) < 0)
        return -1;
    error = clofork_set(ends[0]);
    error = error ? error : clofork_set(ends[1]);
    for (int end = 0; error && end < 2; end++) {
        clofork_clear(ends[end]);
        sys_call(SYS_close, ends[end]);
    }
    return (int)preload_result(error);
}

EXPORT int pipe2(int ends[2], int flags)
{
    int (*native)(int[2], int) = NEXT(pipe2);
    struct caller caller = preload_caller(CALL_SITE);
    int own = flags & own_flags(&caller) & (OPENSHIM_O_CLOFORK | OPENSHIM_O_NOSIGPIPE), result;

    if ((own & OPENSHIM_O_CLOFORK) && keeps_marks(&caller)) {
        clofork_enter();
        result = pipe_in_gate(ends, flags & ~own, native);
        clofork_leave();
    } else {
        result = native(ends, flags & ~own);
    }
    for (int end = 0; own && result == 0 && end < 2; end++)
        status_set(caller.run, ends[end], own & FLAGS_STATUS, own);
    return result;
}
