/* Reads and writes under O_NOSIGPIPE, and under an O_DIRECT that is only advice. */
#include "preload/emulated.h"

#include "base/sys.h"
#include "calls/emulate_status.h"

#include <signal.h>
#include <time.h>

enum {
    BUFFERED_ATTEMPTS = 16
};

/* The kernel sends the signal as if from the writer, also after a write that got partly through. */
static void discard_own_sigpipe(void)
{
    const uint64_t sigpipe_only = signal_bit(SIGPIPE);
    const struct timespec at_once = {0};
    siginfo_t info = {0};
    pid_t pid;

    if (sys_call(SYS_rt_sigtimedwait, &sigpipe_only, &info, &at_once, sizeof sigpipe_only) < 0)
        return;
    pid = sys_getpid();
    if (info.si_code != SI_USER || info.si_pid != pid)
        sys_call(SYS_kill, pid, SIGPIPE);
}

static long write_without_sigpipe(native_fn *native, void *arguments)
{
    const uint64_t sigpipe_only = signal_bit(SIGPIPE);
    uint64_t before = 0, pending = 0;
    long result;

    sys_call(SYS_rt_sigprocmask, SIG_BLOCK, &sigpipe_only, &before, sizeof before);
    if (before & sigpipe_only)
        sys_call(SYS_rt_sigpending, &pending, sizeof pending);
    result = native(arguments);
    if (!(pending & sigpipe_only) && (result >= 0 || errno == EPIPE))
        discard_own_sigpipe();
    if (!(before & sigpipe_only))
        sys_call(SYS_rt_sigprocmask, SIG_UNBLOCK, &sigpipe_only, NULL, sizeof before);
    return result;
}

static bool switch_direct(int fd, bool on)
{
    long flags = sys_call(SYS_fcntl, fd, F_GETFL);

    return flags >= 0 && !(flags & O_DIRECT) == on &&
           sys_call(SYS_fcntl, fd, F_SETFL, flags ^ O_DIRECT) == 0;
}

/*
 * Repeats a call that gave EINVAL, with O_DIRECT off meanwhile. Another user of the description
 * may be doing the same, and switch it off before this one looks or on before this one is done.
 */
static long repeat_buffered(int fd, int saved_errno, native_fn *native, void *arguments)
{
    struct stat st;
    long result = -1;
    int misses = 0;

    if (sys_fstat(fd, &st) < 0 || !(S_ISREG(st.st_mode) || S_ISBLK(st.st_mode)))
        return result;
    for (int attempt = 0; attempt < BUFFERED_ATTEMPTS && result < 0 && errno == EINVAL; attempt++) {
        bool switched = switch_direct(fd, false);

        /* If it keeps failing with the flag off, the flag is not the cause. */
        if (!switched && ++misses > 2)
            break;
        errno = saved_errno;
        result = native(arguments);
        if (switched)
            switch_direct(fd, true);
    }
    return result;
}

long emulated_io(struct caller *caller, int fd, bool writes, native_fn *native, void *arguments)
{
    const struct dialect *dialect = dialect_get(caller->config->dialect);
    int saved_errno = errno;
    long result;

    if (writes && status_get(caller->run, fd, dialect->flags & OPENSHIM_O_NOSIGPIPE))
        result = write_without_sigpipe(native, arguments);
    else
        result = native(arguments);
    if (result < 0 && errno == EINVAL && dialect->direct_is_advice)
        result = repeat_buffered(fd, saved_errno, native, arguments);
    return result;
}
