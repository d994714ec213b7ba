/* syscall(), and the few calls that change what the library may assume about its process. */
#include "base/probe.h"
#include "base/sys.h"
#include "calls/open.h"
#include "calls/table.h"
#include "namespace/names.h"
#include "preload/start.h"

#include <sched.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

static bool is_fork(long nr, const long args[6])
{
#ifdef SYS_fork
    if (nr == SYS_fork)
        return true;
#endif
    /* struct clone_args starts with its flags. */
    if (nr == SYS_clone3)
        return probe_readable((const void *)args[0], sizeof(long)) &&
               !(*(const long *)args[0] & (CLONE_VM | CLONE_SETTLS));
    return nr == SYS_clone && !(args[0] & (CLONE_VM | CLONE_SETTLS)) && !args[1];
}

static void note_process_change(long nr, const long args[6])
{
    if (nr == SYS_seccomp || (nr == SYS_prctl && args[0] == PR_SET_SECCOMP))
        open_avoids_openat2 = true;
    else if (nr == SYS_unshare && (args[0] & (CLONE_FS | CLONE_NEWNS)))
        names_cwd_is_per_thread();
    else if (nr == SYS_munmap || nr == SYS_mprotect)
        probe_forget((const void *)args[0], (size_t)args[1]);
}

EXPORT long syscall(long nr, ...)
{
    long args[6], result;
    bool forks;
    va_list rest;

    va_start(rest, nr);
    for (size_t i = 0; i < COUNT_OF(args); i++)
        args[i] = va_arg(rest, long);
    va_end(rest);

    if (call_find(nr))
        return preload_result(preload_system_call(CALL_SITE, nr, args));
    if (preload_descriptor_syscall(CALL_SITE, nr, args, &result))
        return result;
    if (nr == SYS_mlockall)
        return mlockall((int)args[0]);
    note_process_change(nr, args);
    forks = is_fork(nr, args);
    if (forks)
        preload_before_fork();
    result = NEXT(syscall)(nr, args[0], args[1], args[2], args[3], args[4], args[5]);
    if (forks && result == 0)
        preload_after_fork_in_child();
    else if (forks)
        preload_after_fork_in_parent();
    return result;
}

EXPORT int prctl(int option, ...)
{
    long args[6] = {option};
    va_list rest;

    va_start(rest, option);
    for (size_t i = 1; i < 5; i++)
        args[i] = va_arg(rest, long);
    va_end(rest);
    note_process_change(SYS_prctl, args);
    return NEXT(prctl)(option, args[1], args[2], args[3], args[4]);
}

EXPORT int unshare(int flags)
{
    note_process_change(SYS_unshare, (const long[6]){flags});
    return NEXT(unshare)(flags);
}

EXPORT int munmap(void *address, size_t size)
{
    probe_forget(address, size);
    return NEXT(munmap)(address, size);
}

EXPORT int mprotect(void *address, size_t size, int protection)
{
    if (!(protection & PROT_READ))
        probe_forget(address, size);
    return NEXT(mprotect)(address, size, protection);
}
