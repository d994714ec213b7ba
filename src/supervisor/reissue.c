/* Calls that only the caller itself can make, with arguments that the core has chosen. */
#include "base/errors.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/exec.h"
#include "supervisor/memory.h"
#include "supervisor/remote.h"

#include <sched.h>
#include <string.h>

enum {
    /* The kernel takes 6 MiB of arguments at most, their pointers included. */
    ARGUMENT_COUNT_LIMIT = (6 << 20) / sizeof(uint64_t)
};

/* Arguments on their way to the caller's memory. */
struct parcel {
    struct loan loan;
    char *bytes;
    size_t used;
};

/* Before Linux 5.19, another worker can still be at a call that the caller has since restarted. */
static bool await_other_worker(const struct remote *remote)
{
    struct proc_status status;

    if (remote->supervisor->listener.holds_callers ||
        proc_status(remote->caller.tid, &status) < 0 ||
        sys_call(SYS_tgkill, sys_getpid(), status.tracer, 0) < 0)
        return false;
    sched_yield();
    return true;
}

int remote_seize(struct remote *remote)
{
    /* The other worker may let go between a refusal and our look, so one refusal proves nothing. */
    for (int refusals = 0;;) {
        int error = tracee_seize(&remote->tracee, remote->supervisor->listener.fd, &remote->notice);

        if (error && !remote_is_waiting(remote))
            return -ESRCH;
        if (error != -EPERM || (!await_other_worker(remote) && ++refusals == 2))
            return error;
    }
}

long remote_refuse(struct remote *remote, int seize_error)
{
    static _Atomic bool explained;
    const struct proc_status *status = remote_status(remote);
    char room[320];
    struct text who = TEXT_IN(room);

    if (seize_error == -ESRCH || !status)
        return -ESRCH;
    if (!atomic_exchange(&explained, true)) {
        remote_describe(remote, &who);
        remote->supervisor->complain(
            "%s by %s fails with EPERM: without the library it needs ptrace, and %s",
            remote->copy.spec->name, who.data,
            status->tracer ? "the process is being traced already" : "that is not permitted here");
    }
    return -EPERM;
}

static size_t aligned(size_t size)
{
    return (size + sizeof(long) - 1) / sizeof(long) * sizeof(long);
}

static int parcel_open(struct remote *remote, struct parcel *parcel, size_t size)
{
    parcel->used = 0;
    parcel->bytes = scratch_get(size);
    return parcel->bytes ? tracee_borrow(&remote->tracee, size, &parcel->loan) : -ENOMEM;
}

/* Returns where the copy will be in the caller. */
static uint64_t parcel_add(struct parcel *parcel, const void *data, size_t size)
{
    size_t offset = parcel->used;

    memset(parcel->bytes + offset, 0, aligned(size));
    if (data)
        memcpy(parcel->bytes + offset, data, size);
    parcel->used += aligned(size);
    return parcel->loan.address + offset;
}

static long parcel_call(struct remote *remote, const struct parcel *parcel, long nr, long args[6])
{
    int error = memory_write(remote->caller.tid, parcel->loan.address, parcel->bytes, parcel->used);

    args[5] = sys_cookie;
    return error ? error : tracee_call(&remote->tracee, nr, args);
}

/* The caller's own address for what is only our copy of its memory; else 0. */
static uint64_t original_address(const struct remote *remote, long pointer)
{
    for (int i = 0; i < 6; i++)
        if (remote->copy.args[i] == pointer && (uint64_t)pointer != remote->notice.data.args[i])
            return remote->notice.data.args[i];
    return 0;
}

static long fetch_results(struct remote *remote, const struct call_spec *spec, const long here[6],
                          const long there[6], long result)
{
    for (int i = 0; i < 6; i++)
        if (memory_read(remote->caller.tid, there[i], (void *)here[i],
                        remote_output_size(spec, here, i, result)) < 0)
            return -EFAULT;
    return result;
}

long remote_reissue(struct remote *remote, const struct call_spec *spec, const long args[6])
{
    SCRATCH_SCOPE;
    struct parcel parcel;
    size_t sizes[6] = {0}, total = 0;
    long there[6], result;

    for (int i = 0; i < 6; i++) {
        uint64_t original = original_address(remote, args[i]);

        there[i] = original ? (long)original : args[i];
        if (args[i] && !original)
            sizes[i] = remote_argument_size(spec, args, i);
        total += aligned(sizes[i]);
    }
    result = parcel_open(remote, &parcel, total);
    if (result < 0)
        return result;
    for (int i = 0; i < 6; i++) {
        bool is_output = spec->args[i] == ARG_OUT || spec->args[i] == ARG_OUT_BUFFER;

        if (sizes[i])
            there[i] = (long)parcel_add(&parcel, is_output ? NULL : (void *)args[i], sizes[i]);
    }
    result =
        fetch_results(remote, spec, args, there, parcel_call(remote, &parcel, spec->nr, there));
    tracee_repay(&remote->tracee, &parcel.loan);
    return result;
}

/* The caller's argv with room for the plan's prefix in place of its first word. */
static long read_argv(const struct remote *remote, uint64_t address, size_t prefix_count,
                      uint64_t **argv)
{
    long count = 0;

    *argv = scratch_get((prefix_count + ARGUMENT_COUNT_LIMIT) * sizeof **argv);
    if (!*argv)
        return -ENOMEM;
    if (address)
        count = memory_read_list(remote->caller.tid, address, *argv + prefix_count - 1,
                                 sizeof **argv, ARGUMENT_COUNT_LIMIT);
    if (count < 0 || count == ARGUMENT_COUNT_LIMIT)
        return count < 0 ? count : -E2BIG;
    count = (long)prefix_count + (count ? count - 1 : 0);
    (*argv)[count] = 0;
    return count + 1;
}

static long exec_planned(struct remote *remote, const struct exec_plan *plan, uint64_t argv_address,
                         uint64_t environment)
{
    uint64_t *argv = NULL;
    long words =
        plan->prefix_count ? read_argv(remote, argv_address, plan->prefix_count, &argv) : 0;
    size_t size = aligned(strlen(plan->host) + 1) + words * sizeof *argv;
    long args[6] = {0, (long)argv_address, (long)environment}, result;
    struct parcel parcel;

    for (size_t i = 0; i < plan->prefix_count; i++)
        size += aligned(strlen(plan->prefix[i]) + 1);
    result = words < 0 ? words : parcel_open(remote, &parcel, size);
    if (result < 0)
        return result;
    args[0] = (long)parcel_add(&parcel, plan->host, strlen(plan->host) + 1);
    for (size_t i = 0; argv && i < plan->prefix_count; i++)
        argv[i] = parcel_add(&parcel, plan->prefix[i], strlen(plan->prefix[i]) + 1);
    if (argv)
        args[1] = (long)parcel_add(&parcel, argv, words * sizeof *argv);
    result = parcel_call(remote, &parcel, SYS_execve, args);
    tracee_repay(&remote->tracee, &parcel.loan);
    return result;
}

long remote_exec(struct remote *remote)
{
    const struct call_spec *spec = remote->copy.spec;
    const long *args = remote->copy.args;
    int at = call_arg_index(spec, ARG_PATH, 0), flags_at = call_arg_index(spec, ARG_FLAGS, 0),
        error;
    const char *path = (const char *)args[at];
    struct exec_plan plan;

    if (!path || strlen(path) >= PATH_MAX)
        return CALL_CONTINUE; /* for the kernel to refuse */
    error = exec_prepare(&remote->caller, at > 0 ? (int)args[0] : AT_FDCWD, path,
                         flags_at < 0 ? 0 : (int)args[flags_at], &plan);
    if (error || !plan.rewritten)
        return error ? error : CALL_CONTINUE;
    error = remote_seize(remote);
    if (error)
        return remote_refuse(remote, error);
    return exec_planned(remote, &plan, args[at + 1], args[at + 2]);
}
