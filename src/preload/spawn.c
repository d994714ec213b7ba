/*
 * posix_spawn. libc's own opens, changes directory and execs where no wrapper sees it, so the
 * child is made here and does the same steps, in the same order, through the wrappers.
 *
 * The child borrows the parent's memory. What needs no wrapper goes straight to the kernel: libc's
 * seteuid, and a sanitizer's sigaction, keep state that is the parent's.
 */
#include "preload/spawn.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "preload/inside.h"

#include <gnu/libc-version.h>
#include <paths.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    KNOWN_FLAGS = POSIX_SPAWN_RESETIDS | POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
                  POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSCHEDPARAM | POSIX_SPAWN_SETSCHEDULER |
                  POSIX_SPAWN_USEVFORK | POSIX_SPAWN_SETSID,
    EXIT_NOT_STARTED = 127
};

struct child {
    const struct spawn *spawn;
    const posix_spawnattr_t *attributes;
    uint64_t signal_mask;
    long error; /* how the child tells the parent */
};

static void set_disposition(int number, sighandler_t handler)
{
    kernel_sigaction(number, &(struct kernel_sigaction){.handler = handler}, NULL);
}

static bool is_caught(int number)
{
    struct kernel_sigaction action = {0};

    kernel_sigaction(number, NULL, &action);
    return action.handler != SIG_DFL && action.handler != SIG_IGN;
}

/* No handler may run in borrowed memory. glibc has its children ignore its two private signals. */
static void reset_signals(const posix_spawnattr_t *attributes)
{
    for (int number = 1; number < NSIG; number++) {
        bool asked = (attributes->__flags & POSIX_SPAWN_SETSIGDEF) &&
                     sigismember(&attributes->__sd, number) == 1;

        if (!asked && (number == __SIGRTMIN || number == __SIGRTMIN + 1))
            set_disposition(number, SIG_IGN);
        else if (asked || is_caught(number))
            set_disposition(number, SIG_DFL);
    }
}

static long apply_attributes(const posix_spawnattr_t *attributes)
{
    int flags = attributes->__flags;
    long result = 0;

    if (flags & POSIX_SPAWN_SETSCHEDULER)
        result = sys_call(SYS_sched_setscheduler, 0, attributes->__policy, &attributes->__sp);
    else if (flags & POSIX_SPAWN_SETSCHEDPARAM)
        result = sys_call(SYS_sched_setparam, 0, &attributes->__sp);
    if (result >= 0 && (flags & POSIX_SPAWN_SETSID))
        result = sys_call(SYS_setsid);
    if (result >= 0 && (flags & POSIX_SPAWN_SETPGROUP))
        result = sys_call(SYS_setpgid, 0, attributes->__pgrp);
    if (result >= 0 && (flags & POSIX_SPAWN_RESETIDS))
        result = sys_call(SYS_setresuid, -1, sys_call(SYS_getuid), -1);
    if (result >= 0 && (flags & POSIX_SPAWN_RESETIDS))
        result = sys_call(SYS_setresgid, -1, sys_call(SYS_getgid), -1);
    return result;
}

/* A close or dup3, with the wrappers' bookkeeping. Returns 0 or a negative errno. */
static long change_descriptor(const void *site, long nr, int first, int second)
{
    long result = -1;

    preload_descriptor_syscall(site, nr, (const long[6]){first, second}, &result);
    return result < 0 ? -errno : 0;
}

/* A descriptor that is closed already is no error, unless its number is out of range. */
static long close_in_child(const void *site, int fd)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};

    if (change_descriptor(site, SYS_close, fd, 0) == 0)
        return 0;
    sys_call(SYS_prlimit64, 0, RLIMIT_NOFILE, NULL, &limit);
    return (rlim_t)fd >= limit.rlim_cur ? -EBADF : 0;
}

static long dup2_in_child(const void *site, int from, int to)
{
    return from == to ? sys_call(SYS_fcntl, from, F_SETFD, 0)
                      : change_descriptor(site, SYS_dup3, from, to);
}

static long open_in_child(const void *site, const struct spawn_action *action)
{
    int flags = action->open.flags, fd;
    struct open_request request;
    long result;

    close_in_child(site, action->open.fd);
    open_request_init(&request, "posix_spawn", AT_FDCWD, action->open.path, flags,
                      flags_take_mode(flags) ? action->open.mode : 0);
    fd = (int)preload_open(site, &request);
    if (fd < 0 || fd == action->open.fd)
        return fd;
    result = dup2_in_child(site, fd, action->open.fd);
    close_in_child(site, fd);
    return result;
}

static long take_terminal(int fd)
{
    pid_t group = (pid_t)sys_call(SYS_getpgid, 0);

    return sys_call(SYS_ioctl, fd, TIOCSPGRP, &group);
}

static long apply_action(const void *site, const struct spawn_action *action)
{
    switch (action->kind) {
    case SPAWN_CLOSE:
        return close_in_child(site, action->fd);
    case SPAWN_DUP2:
        return dup2_in_child(site, action->dup2.from, action->dup2.to);
    case SPAWN_OPEN:
        return open_in_child(site, action);
    case SPAWN_CHDIR:
        return preload_call(site, SYS_chdir, action->directory);
    case SPAWN_FCHDIR:
        return preload_call(site, SYS_fchdir, action->fd);
    case SPAWN_CLOSEFROM:
        closefrom(action->fd);
        return 0;
    case SPAWN_TCSETPGRP:
        return take_terminal(action->fd);
    default:
        return -EINVAL;
    }
}

/* Returns only if it fails. */
static long become_program(const struct child *child)
{
    const struct spawn *spawn = child->spawn;
    long result;

    reset_signals(child->attributes);
    result = apply_attributes(child->attributes);
    for (int i = 0; result >= 0 && i < spawn->action_count; i++)
        result = apply_action(spawn->site, &spawn->actions[i]);
    if (result < 0)
        return result;
    sys_restore_signals(&child->signal_mask);
    if (spawn->search)
        return preload_exec_search(spawn->site, spawn->file, spawn->argv, spawn->envp, false);
    return preload_exec(spawn->site, AT_FDCWD, spawn->file, spawn->argv, spawn->envp, 0);
}

static int run_child(void *argument)
{
    struct child *child = argument;

    child->error = become_program(child);
    return EXIT_NOT_STARTED;
}

int spawn_reap(pid_t child)
{
    int status = 0;
    long result;

    do
        result = sys_call(SYS_wait4, child, &status, 0, NULL);
    while (result == -EINTR);
    return preload_result(result) < 0 ? -1 : status;
}

/* glibc lets no program block its two private signals. */
static uint64_t kernel_mask(const sigset_t *set)
{
    return set->__val[0] & ~(signal_bit(__SIGRTMIN) | signal_bit(__SIGRTMIN + 1));
}

static pid_t spawn_program(const struct spawn *spawn)
{
    static const posix_spawnattr_t no_attributes;
    UNCANCELLABLE_SCOPE;
    int saved_errno = errno;
    uint64_t mask = sys_block_signals();
    struct child child = {
        .spawn = spawn,
        .attributes = spawn->attributes ? spawn->attributes : &no_attributes,
        .signal_mask = mask,
    };
    pid_t pid;

    if (child.attributes->__flags & POSIX_SPAWN_SETSIGMASK)
        child.signal_mask = kernel_mask(&child.attributes->__ss);
    pid = preload_vfork_call(run_child, &child);
    if (pid > 0 && child.error < 0) {
        spawn_reap(pid);
        pid = (pid_t)child.error;
    }
    sys_restore_signals(&mask);
    errno = pid < 0 ? -pid : saved_errno;
    return pid;
}

pid_t spawn_shell(struct spawn spawn, const char *command)
{
    const char *argv[] = {"sh", "-c", command, NULL, NULL};

    /* Since then glibc keeps a command that starts with a dash from being read as options. */
    if (strverscmp(gnu_get_libc_version(), "2.38") >= 0) {
        argv[2] = "--";
        argv[3] = command;
    }
    spawn.file = _PATH_BSHELL;
    spawn.argv = (char *const *)argv;
    spawn.envp = environ;
    return spawn_program(&spawn);
}

/* False if a later glibc has let the program ask for something that this file does not know. */
static bool is_understood(const struct spawn *spawn)
{
    for (int i = 0; i < spawn->action_count; i++)
        if (spawn->actions[i].kind >= SPAWN_KINDS)
            return false;
    return !spawn->attributes || !(spawn->attributes->__flags & ~KNOWN_FLAGS);
}

static int spawn_in_libc(const struct spawn *spawn, pid_t *pid,
                         const posix_spawn_file_actions_t *actions)
{
    SCRATCH_SCOPE;
    char **envp = preload_environment(spawn->envp);

    if (!envp)
        return ENOMEM;
    return (spawn->search ? NEXT(posix_spawnp) : NEXT(posix_spawn))(
        pid, spawn->file, actions, spawn->attributes, spawn->argv, envp);
}

static int spawn_for_program(struct spawn *spawn, pid_t *pid,
                             const posix_spawn_file_actions_t *actions)
{
    pid_t child;

    if (actions) {
        spawn->actions = (const struct spawn_action *)actions->__actions;
        spawn->action_count = actions->__used;
    }
    if (!is_understood(spawn))
        return spawn_in_libc(spawn, pid, actions);
    child = spawn_program(spawn);
    if (child < 0)
        return -child;
    if (pid)
        *pid = child;
    return 0;
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
                       const posix_spawnattr_t *attributes, char *const argv[], char *const envp[])
{
    struct spawn spawn = {
        .site = CALL_SITE, .file = path, .argv = argv, .envp = envp, .attributes = attributes};

    return spawn_for_program(&spawn, pid, actions);
}

EXPORT int posix_spawnp(pid_t *pid, const char *file, const posix_spawn_file_actions_t *actions,
                        const posix_spawnattr_t *attributes, char *const argv[], char *const envp[])
{
    struct spawn spawn = {.site = CALL_SITE,
                          .file = file,
                          .search = true,
                          .argv = argv,
                          .envp = envp,
                          .attributes = attributes};

    return spawn_for_program(&spawn, pid, actions);
}
