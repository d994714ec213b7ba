/* Making any call but an open or an exec, once the core has resolved its paths. */
#include "base/scratch.h"
#include "base/sys.h"
#include "supervisor/remote.h"

#include <string.h>

enum {
    CREATES = 1,       /* with the caller's umask and ids */
    READS_IDS = 2,     /* its result depends on ids, whatever the capabilities */
    CHANGES = 4,       /* so it must not be made twice */
    NEEDS_NO_FILE = 8, /* an O_PATH descriptor does as well as the caller's own */
};

static const struct manner {
    uint8_t performer, traits;
} manners[OP_REFUSE + 1] = {
    [OP_LOOK] = {BY_SUPERVISOR, 0},
    [OP_STAT] = {BY_SUPERVISOR, NEEDS_NO_FILE},
    [OP_STATX] = {BY_SUPERVISOR, NEEDS_NO_FILE},
    [OP_STATFS] = {BY_SUPERVISOR, NEEDS_NO_FILE},
    [OP_ACCESS] = {BY_SUPERVISOR, READS_IDS | NEEDS_NO_FILE},
    [OP_READLINK] = {BY_SUPERVISOR, NEEDS_NO_FILE},
    [OP_CHMOD] = {BY_SUPERVISOR, 0},
    [OP_CHOWN] = {BY_SUPERVISOR, READS_IDS},
    [OP_UTIME] = {BY_SUPERVISOR, 0},
    [OP_XATTR] = {BY_SUPERVISOR, CHANGES},
    [OP_TRUNCATE] = {BY_CALLER_IF_POSSIBLE, 0}, /* its RLIMIT_FSIZE, and its SIGXFSZ */
    [OP_MKDIR] = {BY_SUPERVISOR, CREATES | CHANGES},
    [OP_MAKE] = {BY_SUPERVISOR, CREATES | CHANGES},
    [OP_LINK] = {BY_SUPERVISOR, CHANGES},
    [OP_UNLINK] = {BY_SUPERVISOR, CHANGES},
    [OP_RENAME] = {BY_SUPERVISOR, CHANGES},
    [OP_CHDIR] = {BY_CALLER, 0},
    [OP_GETCWD] = {BY_CALLER, 0},
    [OP_LIST] = {BY_SUPERVISOR, CHANGES},
    /* A peer is told who listens and who connects. */
    [OP_BIND] = {BY_CALLER_IF_POSSIBLE, CREATES},
    [OP_CONNECT] = {BY_CALLER_IF_POSSIBLE, 0},
};

size_t remote_argument_size(const struct call_spec *spec, const long args[6], int index)
{
    switch (spec->args[index]) {
    case ARG_PATH:
    case ARG_STRING:
        return strlen((const char *)args[index]) + 1;
    case ARG_IN:
    case ARG_OUT:
        return spec->size;
    case ARG_IN_BUFFER:
    case ARG_OUT_BUFFER:
        return args[index + 1];
    default:
        return 0;
    }
}

size_t remote_output_size(const struct call_spec *spec, const long args[6], int index, long result)
{
    if (result >= 0 && spec->args[index] == ARG_OUT)
        return spec->size;
    /* With no room, the attribute calls only say how much they would need. */
    if (result >= 0 && spec->args[index] == ARG_OUT_BUFFER)
        return result < args[index + 1] ? result : args[index + 1];
    return 0;
}

/* Replaces a descriptor of the caller's with one of ours that lasts for the scratch scope. */
static int borrow_descriptor(const struct remote *remote, const struct call_spec *spec, long *fd)
{
    bool path_will_do = (int)*fd == AT_FDCWD || (manners[spec->op].traits & NEEDS_NO_FILE);
    int own = path_will_do ? remote_locate(remote, (int)*fd) : remote_duplicate(remote, (int)*fd);

    if (own < 0)
        return own;
    *fd = own;
    return scratch_hold_fd(own) ? 0 : -ENOMEM;
}

static int translate_path(const struct remote *remote, const struct call *call, const char *host,
                          long args[6], int index)
{
    const char *path = (const char *)args[index];
    bool has_dirfd = index > 0 && call->spec->args[index - 1] == ARG_DIRFD;

    if (!path || !*path)
        return has_dirfd ? borrow_descriptor(remote, call->spec, &args[index - 1]) : 0;
    if (!host)
        return -EOPNOTSUPP;
    args[index] = (long)host;
    if (has_dirfd)
        args[index - 1] = AT_FDCWD;
    return 0;
}

/* Makes the arguments mean in this process what they do in the caller. */
static int translate(const struct remote *remote, const struct call *call, long args[6])
{
    int error = 0, file = 0;

    memcpy(args, call->args, sizeof call->args);
    for (int i = 0; i < 6 && !error; i++) {
        enum arg_kind kind = call->spec->args[i];

        if (kind == ARG_PATH)
            error = translate_path(remote, call, call->hosts[file], args, i);
        else if (kind == ARG_FD || kind == ARG_OTHER_FD)
            error = borrow_descriptor(remote, call->spec, &args[i]);
        else if (kind == ARG_IN_CALLER)
            error = -EOPNOTSUPP;
        file += kind == ARG_PATH || kind == ARG_FD;
    }
    return error;
}

/* False if the call cannot be made from here. */
static bool perform_here(struct remote *remote, const struct call *call, long *result)
{
    SCRATCH_SCOPE;
    long args[6];

    *result = translate(remote, call, args);
    if (*result < 0)
        return *result == -EBADF;
    if ((manners[call->spec->op].traits & CREATES) && !remote_adopt_umask(remote))
        return false;
    *result = sys_call(call->spec->nr, args[0], args[1], args[2], args[3], args[4]);
    remote_restore_umask(remote);
    return true;
}

static enum performer choose_performer(struct remote *remote, const struct call *call)
{
    const struct manner *manner = &manners[call->spec->op];
    bool ids_matter = (manner->traits & CREATES) ||
                      ((manner->traits & READS_IDS) && remote->supervisor->is_privileged);
    enum performer performer = remote_performer(remote, ids_matter);

    if (!call->rewritten && !call->by_fd && !remote_shares_root(remote))
        return BY_CALLER;
    /* A caller that is not held can lose our answer to a signal, and then call again. */
    if (performer == BY_SUPERVISOR && (manner->traits & CHANGES) &&
        !remote->supervisor->listener.holds_callers)
        performer = BY_CALLER_IF_POSSIBLE;
    return performer > manner->performer ? performer : manner->performer;
}

long remote_perform(struct caller *caller, const struct call *call)
{
    struct remote *remote = caller->context;
    enum performer performer;
    long result;
    int error;

    if (!call->rewritten && !call->watched)
        return CALL_CONTINUE;
    performer = choose_performer(remote, call);
    if (performer == BY_SUPERVISOR && perform_here(remote, call, &result))
        return result;
    error = remote_seize(remote);
    if (!error)
        return remote_reissue(remote, call->spec, call->args);
    if (performer == BY_CALLER_IF_POSSIBLE && error != -ESRCH &&
        perform_here(remote, call, &result))
        return result;
    /* The call itself is right as it stands. Only what the core would have noted is lost. */
    return call->rewritten ? remote_refuse(remote, error) : CALL_CONTINUE;
}
