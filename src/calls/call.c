#include "calls/call.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/change.h"
#include "calls/inspect.h"
#include "calls/open.h"
#include "calls/socket.h"
#include "namespace/cache.h"
#include "namespace/names.h"
#include "report/stack.h"

#include <linux/openat2.h>
#include <unistd.h>

typedef long operation(struct caller *caller, struct call *call, struct operands *operands);

static long enter_directory(struct caller *caller, struct call *call, struct operands *operands)
{
    struct resolved *file = &operands->of[0].file;
    long result;

    /* Even where the kernel has a better way in, it ends at the directory that was resolved. */
    file->diverted &= operands->of[0].path != NULL || file->side != SIDE_REAL;
    result = operands_perform(caller, call, operands);
    if (result == 0 || (result == CALL_CONTINUE && S_ISDIR(file->st.st_mode) &&
                        change_may_access(caller, file, X_OK) == 0))
        names_remember(caller, AT_FDCWD, file->named_mount);
    /* The library in that process may have the old name in its cache. */
    if (!caller_is_local(caller))
        cache_forget_names(caller->run);
    return result;
}

static operation *const operations[] = {
    [OP_LOOK] = inspect_other,    [OP_STAT] = inspect_stat,     [OP_STATX] = inspect_stat,
    [OP_STATFS] = inspect_statfs, [OP_ACCESS] = inspect_access, [OP_READLINK] = inspect_link,
    [OP_CHMOD] = change_file,     [OP_CHOWN] = change_file,     [OP_UTIME] = change_file,
    [OP_XATTR] = change_file,     [OP_TRUNCATE] = change_file,  [OP_MKDIR] = change_add_entry,
    [OP_MAKE] = change_add_entry, [OP_LINK] = change_add_entry, [OP_UNLINK] = change_remove_entry,
    [OP_RENAME] = change_rename,  [OP_CHDIR] = enter_directory,
};

static long leave_to_kernel(struct caller *caller, struct call *call)
{
    /* With no host to make the call on, the supervisor could not watch it. */
    call->watched = false;
    return caller->ops->perform(caller, call);
}

static long run_on_files(struct caller *caller, struct call *call)
{
    struct operands *operands = scratch_get(sizeof *operands);
    enum call_op op = call->spec->op;
    int status;

    if (!operands)
        return -ENOMEM;
    if (!operands_read(caller, call, operands))
        return leave_to_kernel(caller, call);
    if (!operands->of[0].path && (op == OP_STAT || op == OP_STATX))
        return inspect_stat_descriptor(caller, call, operands);
    if (!operands->of[0].path && op != OP_CHDIR && op != OP_LINK && !caller->config->guards_writes)
        return leave_to_kernel(caller, call);

    status = operands_resolve(caller, call, operands);
    if (status == OPERANDS_REMOVED_REAL_FILE && call_changes_file(call->spec))
        return 0;
    if (status == OPERANDS_REMOVED_REAL_FILE && op == OP_LINK)
        return -ENOENT;
    if (status > 0 && call->watched)
        return -ENOENT;
    if (status)
        return status < 0 ? status : leave_to_kernel(caller, call);
    return operations[op](caller, call, operands);
}

long call_run(struct caller *caller, struct call *call)
{
    switch (call->spec->op) {
    case OP_GETCWD:
        return inspect_working_directory(caller, call);
    case OP_LIST:
        return inspect_entries(caller, call);
    case OP_BIND:
    case OP_CONNECT:
        return socket_call(caller, call);
    case OP_OPEN:
    case OP_EXEC:
    case OP_REFUSE:
        return -ENOSYS;
    default:
        return run_on_files(caller, call);
    }
}

long call_enter_first_directory(struct caller *caller)
{
    const char *wanted = config_get(caller->config, caller->config->chdir);
    struct call call = {.args = {(long)wanted}};
    char *here;

    if (!*wanted && !caller->config->maps_paths)
        return 0;
    call.spec = call_find(SYS_chdir);
    if (*wanted)
        return call_run(caller, &call);
    here = scratch_get(PATH_MAX);
    call.args[0] = (long)here;
    if (here && sys_call(SYS_getcwd, here, PATH_MAX) > 0 && *here == '/')
        call_run(caller, &call);
    return 0;
}

long call_stat(struct caller *caller, int dirfd, const char *path, struct stat *st, int flags)
{
    SCRATCH_SCOPE;
    struct resolved file;
    long error = probe_string(path, PATH_MAX);

    if (error < 0)
        return error;
    if (!caller->config->maps_paths && caller_is_local(caller))
        return sys_fstatat(dirfd, path, st, flags);
    if (!*path && (flags & AT_EMPTY_PATH))
        error = resolve_descriptor(caller, dirfd, &file);
    else
        error = resolve(caller,
                        &(struct lookup){.dirfd = dirfd,
                                         .path = path,
                                         .flags = flags & AT_SYMLINK_NOFOLLOW ? 0 : LOOKUP_FOLLOW},
                        &file);
    if (error || !file.exists)
        return error ? error : -ENOENT;
    *st = file.st;
    resolved_show(caller, &file, st);
    return 0;
}

long call_perform_here(struct caller *caller, const struct call *call)
{
    const long *args = call->args;

    (void)caller;
    return sys_call(call->spec->nr, args[0], args[1], args[2], args[3], args[4]);
}

long call_open_here(struct caller *caller, const struct host_open *open)
{
    (void)caller;
    return open_through_gate(open);
}

long call_seek_here(struct caller *caller, int fd, off_t offset, int whence)
{
    (void)caller;
    return sys_call(SYS_lseek, fd, offset, whence);
}

HOT struct caller call_plain_caller(struct run *run)
{
    static const struct caller_ops ops = {
        .perform = call_perform_here,
        .open = call_open_here,
        .seek = call_seek_here,
        .unwind = stack_unwind_local,
    };

    return (struct caller){.run = run, .config = &run->config, .ops = &ops};
}

static int decode_how(const struct open_how *how, size_t size, struct open_request *request)
{
    if (size < sizeof *how || size > 4096)
        return size < sizeof *how ? -EINVAL : -E2BIG;
    if (!probe_readable(how, size))
        return -EFAULT;
    for (size_t at = sizeof *how; at < size; at++)
        if (((const char *)how)[at])
            return -E2BIG;
    if (how->mode > UINT32_MAX)
        return -EINVAL;
    request->flags = (int)how->flags;
    request->high_flags = (uint32_t)(how->flags >> 32);
    request->mode = (mode_t)how->mode;
    request->resolve = how->resolve;
    request->is_openat2 = true;
    return 0;
}

int open_request_decode(const struct call *call, struct open_request *request)
{
    const struct call_spec *spec = call->spec;
    int flags = call_arg_index(spec, ARG_FLAGS, 0) < 0 ? O_WRONLY | O_CREAT | O_TRUNC
                                                       : (int)call_argument(call, ARG_FLAGS);

    open_request_init(request, spec->name,
                      spec->args[0] == ARG_DIRFD ? (int)call->args[0] : AT_FDCWD,
                      (const char *)call_argument(call, ARG_PATH), flags,
                      flags_take_mode(flags) ? (mode_t)call_argument(call, ARG_MODE) : 0);
    return spec->nr == SYS_openat2
               ? decode_how((const void *)call->args[2], (size_t)call->args[3], request)
               : 0;
}
