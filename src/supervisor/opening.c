/* Opening a file for a caller, and getting the descriptor to it. */
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/open.h"
#include "namespace/cache.h"
#include "namespace/names.h"
#include "supervisor/broker.h"
#include "supervisor/filter.h"
#include "supervisor/peers.h"
#include "supervisor/remote.h"

#include <linux/openat2.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>

/* What an open does below these can depend on who opens: think of /dev/tty. */
static const char *const personal_trees[] = {"/dev", "/proc"};
static const char *const impersonal_trees[] = {"/dev/null",   "/dev/zero",    "/dev/full",
                                               "/dev/random", "/dev/urandom", "/dev/shm"};

static bool is_below_any(const char *host, const char *const *trees, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (path_below(host, trees[i]))
            return true;
    return false;
}

static bool is_personal(const char *host)
{
    return is_below_any(host, personal_trees, COUNT_OF(personal_trees)) &&
           !is_below_any(host, impersonal_trees, COUNT_OF(impersonal_trees));
}

/* Whether Landlock may refuse an open that a read-only mount would allow. */
static bool may_need_broker(const struct remote *remote, const char *host, int flags)
{
    struct stat st;

    return remote->supervisor->broker >= 0 && (flags & O_ACCMODE) && !(flags & O_PATH) && host &&
           !is_personal(host) && sys_stat(host, &st) == 0 && broker_takes(st.st_mode);
}

/* The kernel takes the descriptor first, so an open that finds none has changed nothing. */
static bool has_no_free_descriptor(struct remote *remote)
{
    const struct proc_status *status = remote_status(remote);
    struct rlimit limit;

    return status && prlimit(remote->caller.pid, RLIMIT_NOFILE, NULL, &limit) == 0 &&
           (rlim_t)status->table_size >= limit.rlim_cur &&
           (rlim_t)remote_ops.lowest_free_fd(&remote->caller) >= limit.rlim_cur;
}

static long open_as_supervisor(struct remote *remote, const struct host_open *open)
{
    struct host_open own = *open;
    long result;

    if ((open->flags & (O_CREAT | O_TRUNC)) && has_no_free_descriptor(remote))
        return -EMFILE;
    own.dirfd = AT_FDCWD;
    own.path = open->host;
    own.flags |= O_CLOEXEC | (open->flags & O_PATH ? 0 : O_NOCTTY);
    remote->opened_path_only |= (open->flags & O_PATH) != 0;
    result = call_open_here(&remote->caller, &own);
    if (result == -EACCES && may_need_broker(remote, open->host, open->flags))
        result = broker_open(remote->supervisor->broker, open->host, open->flags);
    return result;
}

/* False if the open cannot be made from here. */
static bool open_here(struct remote *remote, const struct host_open *open, long *result)
{
    if (flags_take_mode(open->flags) && !remote_adopt_umask(remote))
        return false;
    *result = open_as_supervisor(remote, open);
    remote_restore_umask(remote);
    return true;
}

static void take_back_placed(struct remote *remote)
{
    if (remote->placed >= 0)
        tracee_call(&remote->tracee, SYS_close, (long[6]){remote->placed});
    remote->placed = remote->stand_in = -1;
}

static long open_in_caller(struct remote *remote, const struct host_open *open)
{
    struct open_how how = open_how_of(open);
    long result;

    take_back_placed(remote);
    if (open->use_openat2)
        result = remote_reissue(remote, call_find(SYS_openat2),
                                (long[6]){open->dirfd, (long)open->path, (long)&how, sizeof how});
    else
        result = remote_reissue(remote, call_find(SYS_openat),
                                (long[6]){open->dirfd, (long)open->path, open->flags, open->mode});
    if (result < 0)
        return result;
    remote->placed = (int)result;
    remote->stand_in = remote_duplicate(remote, remote->placed);
    if (remote->stand_in < 0)
        remote->stand_in = remote_locate(remote, remote->placed);
    return remote->stand_in;
}

/* A caller that is not held can lose our answer to a signal, and then find its own file there. */
static bool must_not_be_repeated(const struct remote *remote, const struct host_open *open)
{
    if (!(open->flags & O_EXCL) || remote->supervisor->listener.holds_callers)
        return false;
    /* A dialect goes on to lock or change the new file, which takes a real duplicate. */
    return remote->caller.config->dialect == DIALECT_LINUX ||
           remote_duplicate(remote, -1) == -EBADF;
}

static enum performer choose_performer(struct remote *remote, const struct host_open *open)
{
    enum performer performer = remote_performer(remote, flags_take_mode(open->flags));

    if (!open->host || (!open->rewritten && !remote_shares_root(remote)))
        return BY_CALLER;
    if (performer == BY_SUPERVISOR &&
        (must_not_be_repeated(remote, open) || is_personal(open->host)))
        return BY_CALLER_IF_POSSIBLE;
    return performer;
}

long remote_open_host(struct caller *caller, const struct host_open *open)
{
    struct remote *remote = caller->context;
    enum performer performer;
    long result;
    int error;

    if (open->may_continue && !may_need_broker(remote, open->host, open->flags))
        return CALL_CONTINUE;
    performer = choose_performer(remote, open);
    if (performer == BY_SUPERVISOR && open_here(remote, open, &result))
        return result;
    /* The caller's own filter may not allow for openat2. */
    if (open->by_prefix)
        return -ELOOP;
    error = remote_seize(remote);
    if (!error)
        return open_in_caller(remote, open);
    if (performer == BY_CALLER_IF_POSSIBLE && error != -ESRCH && open_here(remote, open, &result))
        return result;
    return remote_refuse(remote, error);
}

/* Closes `fd`. If the call has not been answered on return, the result is its answer. */
static long inject(struct remote *remote, int fd, int flags)
{
    /* Our copy of a file that is open for writing must not outlast the caller's: see ETXTBSY. */
    bool at_once = (flags & O_ACCMODE) == O_RDONLY;
    struct seccomp_notif_addfd request = {
        .id = remote->notice.id,
        .flags = at_once ? SECCOMP_ADDFD_FLAG_SEND : 0,
        .srcfd = fd,
        .newfd_flags = flags & O_CLOEXEC,
    };
    long result =
        sys_call(SYS_ioctl, remote->supervisor->listener.fd, SECCOMP_IOCTL_NOTIF_ADDFD, &request);

    sys_call(SYS_close, fd);
    remote->answered = at_once && result >= 0;
    return result;
}

/* The kernel injects no O_PATH descriptor, and none at all into a caller that has been seized. */
static long have_caller_reopen(struct remote *remote, int fd, int flags)
{
    char link[PROC_PATH_ROOM];
    long status_flags = sys_call(SYS_fcntl, fd, F_GETFL) & ~O_NOFOLLOW;

    path_of_fd(link, remote->caller.run->monitor, fd);
    return remote_reissue(remote, call_find(SYS_openat),
                          (long[6]){AT_FDCWD, (long)link, status_flags | (flags & O_CLOEXEC)});
}

/* Without ptrace, a readable file or directory does all that O_PATH would, and a little more. */
static long inject_readable(struct remote *remote, int fd, int flags, int seize_error)
{
    char link[PROC_PATH_ROOM];
    struct stat st;
    int readable = -1;

    if (sys_fstat(fd, &st) == 0 && (S_ISREG(st.st_mode) || S_ISDIR(st.st_mode)))
        readable = sys_open(path_of_fd(link, 0, fd), O_RDONLY, 0);
    return readable < 0 ? remote_refuse(remote, seize_error)
                        : inject(remote, readable, flags & O_CLOEXEC);
}

/* Closes `fd`, and returns the caller's number for it. */
static long deliver(struct remote *remote, int fd, int flags)
{
    long result = remote->placed;
    int error;

    if (remote->tracee.state == TRACEE_FREE &&
        !(remote->opened_path_only && (sys_call(SYS_fcntl, fd, F_GETFL) & O_PATH)))
        return inject(remote, fd, flags);
    if (fd != remote->stand_in) {
        take_back_placed(remote);
        error = remote_seize(remote);
        result = error ? inject_readable(remote, fd, flags, error)
                       : have_caller_reopen(remote, fd, flags);
    }
    sys_call(SYS_close, fd);
    return result;
}

/* The library has resolved, checked and counted a marked open. It may still need the broker. */
static long open_marked(struct remote *remote, const struct open_request *request)
{
    struct host_open open = {
        .dirfd = request->dirfd,
        .path = request->path,
        .host = request->path[0] == '/' ? request->path : NULL,
        .flags = request->flags,
        .mode = request->mode,
        .may_continue = true,
    };

    return remote_open_host(&remote->caller, &open);
}

long remote_open(struct remote *remote)
{
    struct caller *caller = &remote->caller;
    struct open_request request;
    long result = open_request_decode(&remote->copy, &request);
    struct stat file;
    bool is_named;

    /* The core would look for the file in the wrong tree, for no more than a record. */
    if (caller->config->trace && !filter_must_see_all(caller->config) &&
        !remote_shares_root(remote))
        return CALL_CONTINUE;
    if (result == 0 && request.path && run_path_is_marked(caller->run, request.path))
        result = open_marked(remote, &request);
    else if (result == 0)
        result = open_call(caller, &request);
    if (result < 0) {
        take_back_placed(remote);
        return result;
    }
    is_named = request.host && sys_fstat((int)result, &file) == 0;
    /* The library in that process may have cached a name for the number, and missed its close. */
    if (is_named && S_ISDIR(file.st_mode))
        cache_forget_names(caller->run);
    /* The caller may run on as soon as it has the descriptor, and ask about it. */
    peers_lock(caller);
    result = deliver(remote, (int)result, request.flags);
    if (result >= 0 && is_named)
        names_remember_remote(caller, (int)result, request.mount, &file);
    peers_unlock(caller);
    return result;
}
