/* From a notification to the core, and back. */
#include "base/scratch.h"
#include "base/sys.h"
#include "supervisor/filter.h"
#include "supervisor/memory.h"
#include "supervisor/peers.h"
#include "supervisor/remote.h"

#include <elf.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>

enum {
    /* More than the kernel takes for any input, and enough of an output to make progress. */
    BUFFER_LIMIT = 128 << 10,
    DESCRIPTION_ROOM = 320
};

static bool runs_32_bit_program(pid_t tid)
{
    char header[EI_NIDENT];

    return proc_read(tid, "exe", header, sizeof header) <= EI_CLASS ||
           header[EI_CLASS] == ELFCLASS32;
}

/* The table describes the calls of one architecture, and no other may slip past it. */
static long refuse_foreign_call(struct remote *remote)
{
    static _Atomic bool explained;
    char room[DESCRIPTION_ROOM];
    struct text who = TEXT_IN(room);

    peers_identify(&remote->caller);
    remote_describe(remote, &who);
    if (runs_32_bit_program(remote->caller.tid) && remote_is_waiting(remote)) {
        remote->supervisor->complain(
            "killed %s: it is a 32-bit program, to which these options cannot be applied",
            who.data);
        kill(remote->caller.tid, SIGKILL);
    } else if (remote->notice.data.arch != ARCH_AUDIT && !atomic_exchange(&explained, true)) {
        remote->supervisor->complain("%s makes 32-bit system calls, which fail with ENOSYS",
                                     who.data);
    }
    return -ENOSYS;
}

static long refuse_unreadable_caller(struct remote *remote)
{
    static _Atomic pid_t last_told;
    char room[DESCRIPTION_ROOM];
    struct text who = TEXT_IN(room);

    if (!filter_must_see_all(remote->caller.config))
        return CALL_CONTINUE;
    if (peers_identify(&remote->caller) &&
        atomic_exchange(&last_told, remote->caller.pid) != remote->caller.pid) {
        remote_describe(remote, &who);
        remote->supervisor->complain(
            "%s is not dumpable, or is another user's, so the supervisor "
            "cannot read its paths: calls that miss the library fail with EACCES",
            who.data);
    }
    return -EACCES;
}

/* A string that is too long is cut at a length that the core and the kernel still refuse. */
static int copy_string(pid_t tid, long *argument)
{
    char *copy = scratch_get(PATH_MAX + 1);
    long length = copy ? memory_read_list(tid, *argument, copy, 1, PATH_MAX) : -ENOMEM;

    if (length < 0)
        return (int)length;
    copy[length] = '\0';
    *argument = (long)copy;
    return 0;
}

static int copy_block(pid_t tid, long *argument, size_t size, bool is_input)
{
    void *copy = scratch_get(size);
    uint64_t address = *argument;

    if (!copy)
        return -ENOMEM;
    *argument = (long)copy;
    if (is_input)
        return memory_read(tid, address, copy, size);
    return 0;
}

/* Most sizes are ints, with anything in the upper half. A negative one has to stay an error. */
static long limit_size(const struct call_spec *spec, long size)
{
    if (spec->op == OP_READLINK && (int)size < 0)
        return 0;
    if (spec->op == OP_READLINK || spec->op == OP_LIST || spec->op == OP_BIND ||
        spec->op == OP_CONNECT)
        size = (unsigned)size;
    return (unsigned long)size < BUFFER_LIMIT ? size : BUFFER_LIMIT;
}

static int copy_argument(pid_t tid, struct call *call, int index)
{
    enum arg_kind kind = call->spec->args[index];
    long *argument = &call->args[index];

    if (kind == ARG_IN_BUFFER || kind == ARG_OUT_BUFFER)
        argument[1] = limit_size(call->spec, argument[1]);
    if (!*argument)
        return 0;
    switch (kind) {
    case ARG_PATH:
    case ARG_STRING:
        return copy_string(tid, argument);
    case ARG_IN:
    case ARG_IN_BUFFER:
    case ARG_OUT:
    case ARG_OUT_BUFFER:
        return copy_block(tid, argument, remote_argument_size(call->spec, call->args, index),
                          kind == ARG_IN || kind == ARG_IN_BUFFER);
    default:
        return 0;
    }
}

static int copy_arguments(struct remote *remote)
{
    int error = 0;

    memcpy(remote->copy.args, remote->notice.data.args, sizeof remote->copy.args);
    for (int i = 0; i < 6 && !error; i++)
        error = copy_argument(remote->caller.tid, &remote->copy, i);
    return error;
}

/* Where the kernel does not hold a caller, it may have moved on and be using its memory again. */
static bool memory_is_current(const struct remote *remote)
{
    return remote->supervisor->listener.holds_callers || remote_is_waiting(remote);
}

static long copy_results(struct remote *remote, long result)
{
    const struct call *call = &remote->copy;

    for (int i = 0; i < 6; i++) {
        size_t size = remote_output_size(call->spec, call->args, i, result);

        if (size > 0 && (!call->args[i] || !memory_is_current(remote) ||
                         memory_write(remote->caller.tid, remote->notice.data.args[i],
                                      (void *)call->args[i], size) < 0))
            return -EFAULT;
    }
    return result;
}

/* The library has dealt with the call already, or the loader is fetching the library. */
static bool is_exempt(const struct remote *remote)
{
    const struct call *call = &remote->copy;
    int index = call_arg_index(call->spec, ARG_PATH, 0);
    const char *path = index < 0 ? NULL : (const char *)call->args[index];

    if (!path)
        return false;
    if (run_path_is_marked(remote->caller.run, path))
        return call->spec->op != OP_OPEN || remote->supervisor->broker < 0;
    return call->spec->nr == SYS_openat && (int)call->args[2] == (O_RDONLY | O_CLOEXEC) &&
           strcmp(path, remote->supervisor->library) == 0;
}

static long run_in_core(struct remote *remote)
{
    struct call call = remote->copy;

    if (call.spec->op == OP_OPEN)
        return remote_open(remote);
    if (call.spec->op == OP_EXEC)
        return remote_exec(remote);
    if (call.spec->op == OP_CHDIR)
        peers_settle_children(&remote->caller);
    return copy_results(remote, call_run(&remote->caller, &call));
}

static long decide_afresh_or_as_before(struct remote *remote)
{
    uint64_t key = system_file_key(remote);
    long result;

    if (key && system_file_is_untouched(key))
        return CALL_CONTINUE;
    if (!peers_identify(&remote->caller) || !memory_is_current(remote))
        return -ESRCH;
    result = run_in_core(remote);
    if (key && result == CALL_CONTINUE)
        system_file_was_untouched(remote, key);
    return result;
}

long remote_decide(struct remote *remote)
{
    const struct seccomp_data *data = &remote->notice.data;
    struct run *run = remote->supervisor->run;
    int error;

    remote->caller = (struct caller){
        .run = run,
        .config = &run->config,
        .ops = &remote_ops,
        .tid = (pid_t)remote->notice.pid,
        .site = (const void *)data->instruction_pointer,
        .context = remote,
    };
    remote->placed = remote->stand_in = -1;
    if (data->arch != ARCH_AUDIT || (data->nr & ARCH_FOREIGN_CALL_BIT))
        return refuse_foreign_call(remote);
    remote->copy.spec = call_find(data->nr);
    if (!remote->copy.spec)
        return -ENOSYS;
    error = copy_arguments(remote);
    if (error)
        return error == -EPERM ? refuse_unreadable_caller(remote) : error;
    return is_exempt(remote) ? CALL_CONTINUE : decide_afresh_or_as_before(remote);
}

static void answer_tracee(struct remote *remote, long result, bool interrupted)
{
    struct tracee *tracee = &remote->tracee;
    long args[6];

    if (result == CALL_CONTINUE) {
        memcpy(args, remote->notice.data.args, sizeof args);
        args[5] = sys_cookie;
        result = tracee_call(tracee, remote->notice.data.nr, args);
    }
    if (result == -EINTR && (interrupted || tracee->interrupted))
        tracee_restart(tracee);
    else
        tracee_release(tracee, result);
}

void remote_answer(struct remote *remote, long result, bool interrupted)
{
    struct seccomp_notif_resp answer = {.id = remote->notice.id};

    if (remote->answered)
        return;
    if (remote->tracee.state != TRACEE_FREE) {
        answer_tracee(remote, result, interrupted);
        return;
    }
    if (result == CALL_CONTINUE)
        answer.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
    else if (result == -EINTR && interrupted)
        answer.error = -ERESTARTSYS; /* the kernel makes that a restart or EINTR, by SA_RESTART */
    else if (result < 0)
        answer.error = (int)result;
    else
        answer.val = result;
    sys_call(SYS_ioctl, remote->supervisor->listener.fd, SECCOMP_IOCTL_NOTIF_SEND, &answer);
}
