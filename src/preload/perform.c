#include "preload/perform.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "calls/open.h"
#include "calls/operands.h"
#include "namespace/names.h"
#include "preload/descriptors.h"
#include "report/stack.h"

typedef long any_function(long, long, long, long, long, long);

void perform_let_go(void *argument)
{
    struct held *holds = argument;

    if (holds->request)
        open_abandon(holds->request);
    scratch_release(holds->mark);
}

const char *perform_marked(const char *path)
{
    struct text marked = text_in_scratch(PATH_MAX);

    if (probe_string(path, PATH_ROOM) <= 0)
        return path;
    run_mark_path(preload.run, path_shorten(path, PATH_MAX - RUN_MARK_LENGTH - 1), &marked);
    return marked.cut ? path : marked.data;
}

static long call_next(const struct next *next, const long *args)
{
    return ((any_function *)next->function)(args[0], args[1], args[2], args[3], args[4], args[5]);
}

static long delegate_call(const struct route *route, const struct call *call)
{
    int saved_errno = errno, slot = COUNT_OF(route->libc->args);
    long args[6], result;

    memcpy(args, route->libc->args, sizeof args);
    /* A function has its paths in the order that the system call has them. */
    for (int at = COUNT_OF(call->args); call->rewritten && at-- > 0;) {
        if (call->spec->args[at] != ARG_PATH)
            continue;
        while (slot > 0 && args[--slot] != route->original->args[at])
            continue;
        args[slot] = (long)perform_marked((const char *)call->args[at]);
    }
    result = (int)call_next(route->libc->next, args);
    result = result < 0 ? -errno : result;
    errno = saved_errno;
    return result;
}

static bool can_delegate(const struct route *route, const struct call *call)
{
    int at = call_arg_index(call->spec, ARG_PATH, 0);

    /* A function that takes no path cannot be given one. */
    return route && route->libc &&
           (!call->rewritten ||
            (call->spec == route->original->spec && at >= 0 && route->original->args[at]));
}

static long perform(struct caller *caller, const struct call *call)
{
    const struct route *route = caller->context;

    if (can_delegate(route, call))
        return delegate_call(route, call);

    const int type CLEANUP(perform_restore_cancellation) =
        perform_allow_cancellation(route && route->cancellable);
    return call_perform_here(caller, call);
}

/* The supervisor must not map, count or report again what the library has. */
static long delegate_open(struct caller *caller, const struct route *route,
                          const struct host_open *open)
{
    struct open_delegate *delegate = route->open_delegate;
    const struct config *config = caller->config;
    bool repeatable =
        !route->request->watched && !config->fault_count && config->dialect == DIALECT_LINUX;
    bool marked = open->rewritten || (caller->run->supervised && !repeatable);
    int saved_errno = errno;
    long result = delegate->open(delegate, open, marked ? perform_marked(open->path) : open->path);

    result = result < 0 ? -errno : result;
    errno = saved_errno;
    return result;
}

static long open_here(struct caller *caller, const struct host_open *open)
{
    const struct route *route = caller->context;

    if (UNLIKELY(route && route->open_delegate) && !open->by_supervisor)
        return delegate_open(caller, route, open);

    const int type CLEANUP(perform_restore_cancellation) =
        perform_allow_cancellation(route && route->cancellable);
    if (UNLIKELY(open->by_supervisor))
        return arch_syscall(SYS_openat, AT_FDCWD, (long)perform_marked(open->host), open->flags,
                            open->mode, 0, 0);
    return open_through_gate(open);
}

const struct caller_ops preload_ops = {
    .perform = perform,
    .open = open_here,
    .seek = call_seek_here,
    .unwind = stack_unwind_local,
};

long preload_open(const void *site, struct open_request *request)
{
    return perform_open(site, request, NULL, true);
}

static long run_call(const void *site, const struct call *original, const struct libc_call *libc)
{
    struct call call = *original;
    struct route route = {.cancellable = libc && call.spec->op == OP_CONNECT,
                          .libc = libc && libc->next->foreign ? libc : NULL,
                          .original = original};
    struct caller caller = preload_caller(site);
    struct held holds = {scratch_top, NULL};
    struct _pthread_cleanup_buffer cleanup;
    long result;

    caller.context = &route;
    perform_hold(&caller, &cleanup, &holds);
    result = call_run(&caller, &call);
    perform_release(&caller, &cleanup, &holds);
    return result;
}

static long open_by_system_call(const void *site, const struct call *call)
{
    struct open_request request;
    int error = open_request_decode(call, &request);

    return error ? error : perform_open(site, &request, NULL, false);
}

static long exec_by_system_call(const void *site, const struct call *call)
{
    const long *args = call->args + (call->spec->args[0] == ARG_DIRFD);

    return preload_exec(site, args == call->args ? AT_FDCWD : (int)call->args[0],
                        (const char *)args[0], (char *const *)args[1], (char *const *)args[2],
                        (int)call_argument(call, ARG_FLAGS));
}

long preload_system_call(const void *site, long nr, const long args[6])
{
    struct call call = {.spec = call_find(nr),
                        .args = {args[0], args[1], args[2], args[3], args[4], args[5]}};

    if (call.spec->op == OP_OPEN)
        return open_by_system_call(site, &call);
    if (call.spec->op == OP_EXEC)
        return exec_by_system_call(site, &call);
    if (call.spec->op == OP_CHDIR)
        names_forget_cwd();
    if (preload_maps_paths() || (nr == SYS_io_uring_setup && preload.config->fault_count))
        return run_call(site, &call, NULL);
    return arch_syscall(nr, args[0], args[1], args[2], args[3], args[4], args[5]);
}

/* Shows the rules what they want to know of a call that has been made. */
static void tell_rules(const struct libc_call *libc, const struct call *call, long result)
{
    enum call_op op = call->spec->op;
    struct caller caller;

    if (result == -1 && errno == EBADF) {
        for (size_t at = 0; at < COUNT_OF(call->args); at++)
            if (call->spec->args[at] == ARG_DIRFD || call->spec->args[at] == ARG_FD)
                preload_descriptor_result(libc->site, libc->next->name, (int)call->args[at],
                                          result);
    } else if (preload.config->levels[RULE_CHECK_THEN_OPEN] &&
               (op == OP_STAT || op == OP_STATX || op == OP_ACCESS) &&
               call->spec->args[1] == ARG_PATH &&
               probe_string((const char *)call->args[1], PATH_MAX) > 0 && preload_tracks()) {
        caller = preload_caller(libc->site);
        check_path_probed(&caller, (int)call->args[0], (const char *)call->args[1]);
    }
}

long perform_libc_call(const struct libc_call *libc, long nr, const long args[6])
{
    struct call call = {.spec = call_find(nr),
                        .args = {args[0], args[1], args[2], args[3], args[4]}};
    long result;

    /* No result of these functions needs more than an int. */
    if (preload.config->maps_paths)
        result = preload_result(run_call(libc->site, &call, libc));
    else
        result = (int)call_next(libc->next, libc->args);
    if (call.spec->op == OP_CHDIR)
        names_forget_cwd();
    tell_rules(libc, &call, result);
    return result;
}

HOT const char *preload_path_for_libc(const char *path, int flags)
{
    struct caller caller = preload_caller(NULL);
    const char *host;
    int error;

    if (!caller.config->maps_paths || preload_supervisor_agrees() ||
        probe_string(path, PATH_MAX) <= 0)
        return path;
    error = open_find_host(&caller, path, flags, &host);
    if (error) {
        errno = -error;
        return NULL;
    }
    return !host ? path : caller.run->supervised ? perform_marked(host) : host;
}
