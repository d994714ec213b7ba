/* A waiting thread of another process, as a caller for the core. */
#include "supervisor/remote.h"

#include "base/scratch.h"
#include "base/sys.h"
#include "report/stack.h"
#include "supervisor/memory.h"
#include "supervisor/peers.h"

#include <linux/capability.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>

enum {
    STACK_POINTER_FIELD = 7, /* in /proc/TID/syscall, after the number and six arguments */
    SLEEP_ATTEMPTS = 1000
};

const struct proc_status *remote_status(struct remote *remote)
{
    if (!remote->has_status)
        remote->has_status = proc_status(remote->caller.tid, &remote->status) == 0;
    return remote->has_status ? &remote->status : NULL;
}

bool remote_is_waiting(const struct remote *remote)
{
    return remote->tracee.state == TRACEE_HELD ||
           sys_call(SYS_ioctl, remote->supervisor->listener.fd, SECCOMP_IOCTL_NOTIF_ID_VALID,
                    &remote->notice.id) == 0;
}

uint64_t remote_capabilities(pid_t tid)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, tid};
    struct __user_cap_data_struct sets[2] = {0};

    sys_call(SYS_capget, &header, sets);
    return (uint64_t)sets[1].effective << 32 | sets[0].effective;
}

enum performer remote_performer(struct remote *remote, bool ids_matter)
{
    const struct supervisor *supervisor = remote->supervisor;
    const struct proc_status *status;

    if (remote->tracee.state != TRACEE_FREE)
        return BY_CALLER;
    /* A process that leaves root's ids loses its capabilities, which are far cheaper to ask for. */
    if (!ids_matter && !supervisor->is_privileged)
        return BY_SUPERVISOR;
    if (!ids_matter && supervisor->capabilities)
        return remote_capabilities(remote->caller.tid) == supervisor->capabilities ? BY_SUPERVISOR
                                                                                   : BY_CALLER;
    status = remote_status(remote);
    if (status && status->credentials == supervisor->credentials)
        return BY_SUPERVISOR;
    /* Without privilege, that is a user namespace: we can do less than the caller, never more. */
    return supervisor->is_privileged ? BY_CALLER : BY_CALLER_IF_POSSIBLE;
}

bool remote_shares_root(const struct remote *remote)
{
    char link[PROC_PATH_ROOM];
    struct statx ours = {0}, theirs = {0};
    unsigned wanted = STATX_INO | STATX_MNT_ID;

    proc_path(link, remote->caller.tid, "root");
    return sys_call(SYS_statx, AT_FDCWD, link, 0, wanted, &theirs) < 0 ||
           sys_call(SYS_statx, AT_FDCWD, "/", 0, wanted, &ours) < 0 ||
           (ours.stx_mnt_id == theirs.stx_mnt_id && ours.stx_ino == theirs.stx_ino);
}

bool remote_adopt_umask(struct remote *remote)
{
    const struct proc_status *status = remote_status(remote);

    if (!status || status->umask == remote->supervisor->umask)
        return status;
    /* Threads share their umask until they ask not to. */
    if (sys_call(SYS_unshare, CLONE_FS) < 0)
        return false;
    umask(status->umask);
    return true;
}

void remote_restore_umask(const struct remote *remote)
{
    if (remote->has_status && remote->status.umask != remote->supervisor->umask)
        umask(remote->supervisor->umask);
}

int remote_duplicate(const struct remote *remote, int fd)
{
    AUTO_CLOSE int process = (int)sys_call(SYS_pidfd_open, remote->caller.pid, 0);

    return process < 0 ? process : (int)sys_call(SYS_pidfd_getfd, process, fd, 0);
}

int remote_locate(const struct remote *remote, int fd)
{
    char link[PROC_PATH_ROOM];
    int result;

    if (fd < 0 && fd != AT_FDCWD)
        return -EBADF;
    result = sys_open(path_of_fd(link, remote->caller.tid, fd), O_PATH, 0);
    return result == -ENOENT ? -EBADF : result;
}

void remote_describe(const struct remote *remote, struct text *description)
{
    char link[PROC_PATH_ROOM], name[PATH_MAX];
    pid_t tid = remote->caller.tid;

    if (sys_readlink(AT_FDCWD, proc_path(link, tid, "exe"), name, sizeof name) < 0)
        proc_read(tid, "comm", name, sizeof name);
    name[strcspn(name, "\n")] = '\0';
    text_addf(description, "%s (pid %d)", path_last(name), remote->caller.pid);
}

static long seek(struct caller *caller, int fd, off_t offset, int whence)
{
    struct remote *remote = caller->context;
    AUTO_CLOSE int duplicate = remote_duplicate(remote, fd);
    int error;

    if (duplicate >= 0)
        return sys_call(SYS_lseek, duplicate, offset, whence);
    error = remote_seize(remote);
    if (error)
        return remote_refuse(remote, error);
    return tracee_call(&remote->tracee, SYS_lseek, (long[6]){fd, offset, whence});
}

/* /proc lists descriptors in rising order. */
static void count_if_next(int fd, void *lowest)
{
    *(int *)lowest += fd == *(int *)lowest;
}

static int lowest_free_fd(struct caller *caller)
{
    const struct remote *remote = caller->context;
    char path[PROC_PATH_ROOM];
    int lowest = 0;

    if (remote->placed >= 0)
        return remote->placed;
    proc_each_number(proc_path(path, caller->tid, "fd"), count_if_next, &lowest);
    return lowest;
}

/* 0 if it cannot be had. */
static uint64_t stack_pointer(const struct remote *remote)
{
    char line[256];
    const char *at = line;

    if (remote->tracee.state == TRACEE_HELD)
        return registers_stack(&remote->tracee.registers);
    /* We can be here before the caller has gone to sleep. */
    for (int attempt = 0; attempt < SLEEP_ATTEMPTS; attempt++) {
        if (proc_read(remote->caller.tid, "syscall", line, sizeof line) < 0 ||
            strcmp(line, "running\n") != 0)
            break;
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
    for (int field = 0; at && field < STACK_POINTER_FIELD; field++)
        at = *at ? strchr(at + 1, ' ') : NULL;
    return at ? strtoull(at, NULL, 16) : 0;
}

static bool read_for_unwinder(void *caller, uint64_t address, void *into, size_t size)
{
    return memory_read(((struct caller *)caller)->tid, address, into, size) == 0;
}

static void unwind(struct caller *caller, struct stack *stack, size_t limit)
{
    struct remote_thread thread = {
        .tid = caller->tid,
        .pc = (uintptr_t)caller->site,
        .sp = stack_pointer(caller->context),
        .read = read_for_unwinder,
        .context = caller,
    };

    stack_unwind_remote(&thread, stack, limit);
}

const struct caller_ops remote_ops = {
    .perform = remote_perform,
    .open = remote_open_host,
    .seek = seek,
    .lowest_free_fd = lowest_free_fd,
    .unwind = unwind,
    .in_loader = peers_in_loader,
};
