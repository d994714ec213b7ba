/* New processes. Each gets a record of names; one that borrows memory leaves the rest alone. */
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/names.h"
#include "preload/descriptors.h"
#include "preload/start.h"
#include "preload/trampolines.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <unistd.h>

enum {
    VFORK_NESTING = 4,
    CHILD_STACK = 128 << 10
};

/* What the parent of a vfork child needs back. Its stack is the child's until then. */
struct lent {
    const void *return_address;
    struct scratch_block *mark;
    struct run_process *process;
};

static _Thread_local struct lent lent[VFORK_NESTING];
/* Unlike vfork_depth, it survives a fork, which is what a sanitizer's vfork is. */
static _Thread_local unsigned lent_count;

/* The names as they were at the fork: the parent may change directory before the child runs. */
static struct run_process names_at_fork;

static void tell_before_fork(struct caller *caller)
{
    if (preload_tracks())
        check_before_fork(caller);
    if (preload_emulates())
        emulated_before_fork(caller);
}

void preload_before_fork(void)
{
    struct caller caller = preload_caller(NULL);

    tell_before_fork(&caller);
    if (caller.process)
        __builtin_memcpy(names_at_fork.hints, caller.process->hints, sizeof names_at_fork.hints);
}

void preload_after_fork_in_parent(void)
{
    struct caller caller = preload_caller(NULL);

    if (preload_emulates())
        emulated_after_fork_in_parent(&caller);
}

void preload_after_fork_in_child(void)
{
    struct caller caller;

    /* The child of a vfork child's fork has memory of its own again. */
    preload_thread.vfork_depth = 0;
    /* daemon() goes on to change directory where no wrapper sees it. */
    names_forget_cwd();
    if (preload.config->maps_paths)
        preload.process = run_claim_process(preload.run, sys_getpid(), &names_at_fork);
    caller = preload_caller(NULL);
    if (preload_emulates())
        emulated_after_fork_in_child(&caller);
    if (preload_tracks())
        check_after_fork(&caller);
}

/* pthread_atfork() is a stub for this, and is linked too far from the HOT code. */
int __register_atfork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void),
                      void *module);

HOT void preload_watch_forks(void)
{
    __register_atfork(preload_before_fork, preload_after_fork_in_parent,
                      preload_after_fork_in_child, NULL);
}

EXPORT pid_t _Fork(void)
{
    pid_t pid;

    preload_before_fork();
    pid = NEXT(_Fork)();
    if (pid == 0)
        preload_after_fork_in_child();
    else
        preload_after_fork_in_parent();
    return pid;
}

static void lend_memory(const void *return_address)
{
    struct caller caller = preload_caller(return_address);

    tell_before_fork(&caller);
    lent[lent_count++ % VFORK_NESTING] = (struct lent){return_address, scratch_top, caller.process};
    preload_thread.vfork_process = caller.process;
    atomic_signal_fence(memory_order_seq_cst);
    preload_thread.vfork_depth++;
}

static const struct lent *innermost(void)
{
    return &lent[(lent_count - 1) % VFORK_NESTING];
}

static void start_borrowing(void)
{
    struct caller caller;

    if (preload.config->maps_paths)
        preload_thread.vfork_process =
            run_claim_process(preload.run, sys_getpid(), innermost()->process);
    caller = preload_caller(NULL);
    if (preload_emulates())
        emulated_after_fork_in_child(&caller);
}

static void take_memory_back(void)
{
    scratch_reclaim(innermost()->mark);
    preload_thread.vfork_process = innermost()->process;
    atomic_signal_fence(memory_order_seq_cst);
    preload_thread.vfork_depth--;
    lent_count--;
    preload_after_fork_in_parent();
}

__attribute__((used)) void *trampoline_before_vfork(const void *return_address)
{
    lend_memory(return_address);
    return NEXT_ENTRY(vfork)->function;
}

__attribute__((used)) struct jump trampoline_after_vfork(int result)
{
    struct jump jump = {result, innermost()->return_address};

    if (result != 0)
        take_memory_back();
    else if (preload_thread.vfork_depth > 0)
        start_borrowing();
    return jump;
}

struct child {
    int (*function)(void *);
    void *argument;
    bool borrows;
};

static int start_child(void *argument)
{
    const struct child *child = argument;

    if (child->borrows)
        start_borrowing();
    else
        preload_after_fork_in_child();
    return child->function(child->argument);
}

static int clone_process(struct child *child, void *stack, int flags, void *const optional[3])
{
    /* A thread shares all that a record describes, and a child with its own TLS is not ours to
     * tell. */
    bool plain = !child->function || (flags & (CLONE_SETTLS | CLONE_THREAD)) ||
                 (flags & (CLONE_VM | CLONE_VFORK)) == CLONE_VM;
    int pid;

    child->borrows = flags & CLONE_VM;
    if (!plain && child->borrows)
        lend_memory(NULL);
    else if (!plain)
        preload_before_fork();
    pid = NEXT(clone)(plain ? child->function : start_child, stack, flags,
                      plain ? child->argument : child, optional[0], optional[1], optional[2]);
    if (!plain && child->borrows)
        take_memory_back();
    else if (!plain)
        preload_after_fork_in_parent();
    return pid;
}

EXPORT int clone(int (*function)(void *), void *stack, int flags, void *argument, ...)
{
    void *optional[3];
    va_list rest;

    va_start(rest, argument);
    for (size_t i = 0; i < COUNT_OF(optional); i++)
        optional[i] = va_arg(rest, void *);
    va_end(rest);
    return clone_process(&(struct child){.function = function, .argument = argument}, stack, flags,
                         optional);
}
EXPORT_TWIN(__clone, clone);

pid_t preload_vfork_call(int (*child)(void *), void *argument)
{
    SCRATCH_SCOPE;
    char *stack = scratch_get(CHILD_STACK);
    int saved_errno = errno;
    pid_t pid;

    if (!stack)
        return -ENOMEM;
    pid = clone_process(&(struct child){.function = child, .argument = argument},
                        stack + CHILD_STACK, CLONE_VM | CLONE_VFORK | SIGCHLD, (void *[3]){NULL});
    pid = pid < 0 ? -errno : pid;
    errno = saved_errno;
    return pid;
}
