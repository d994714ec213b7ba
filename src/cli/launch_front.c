/* The process that the user started, standing in for the program. */
#include "base/sys.h"
#include "cli/cli.h"
#include "cli/launch_parts.h"
#include "supervisor/proc.h"

#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * A signal that was sent to the whole process group has reached the program already, and must not
 * be passed on, but nothing in the signal says so. The witness is an idle member of the group with
 * every signal blocked: what is pending there went to the group. The kernel signals the newest
 * member first, so the witness has a signal before the front does.
 */
struct front {
    const struct launch *launch;
    pid_t monitor, witness;
    uint64_t witnessed;  /* signals that a former witness had, and that the front has yet to take */
    uint64_t too_early;  /* those that came before the monitor was in the group */
    unsigned late_pleas; /* requests to end that came after the program had */
};

static int be_witness(void *front_pid)
{
    sys_call(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
    sys_call(SYS_prctl, PR_SET_NAME, "signal-witness");
    while (sys_call(SYS_getppid) == (long)front_pid)
        sys_call(SYS_ppoll, NULL, 0, NULL, NULL);
    return 0;
}

pid_t launch_start_witness(pid_t front)
{
    static _Alignas(16) char stack[4096];

    return clone(be_witness, stack + sizeof stack, CLONE_VM | CLONE_FILES | CLONE_FS,
                 (void *)(long)front);
}

static bool kill_and_reap(pid_t child)
{
    return sys_call(SYS_kill, child, SIGKILL) == 0 &&
           sys_call(SYS_wait4, child, NULL, __WALL, NULL) == child;
}

static void end_witness(struct front *front)
{
    if (front->witness > 0)
        kill_and_reap(front->witness);
    front->witness = 0;
}

static bool went_to_group(struct front *front, int number)
{
    static char room[PROC_STATUS_ROOM];
    struct proc_status witness;
    bool found;

    if (front->witness > 0 && proc_status_in(room, front->witness, &witness) == 0 &&
        witness.shared_pending) {
        front->witnessed |= witness.shared_pending;
        front->launch->news->witnessed |= witness.shared_pending;
        end_witness(front);
        front->witness = launch_start_witness(front->launch->front);
    }
    found = front->witnessed & ~front->too_early & signal_bit(number);
    front->witnessed &= launch_pending_signals(NULL) & ~signal_bit(number);
    front->too_early &= ~signal_bit(number);
    return found;
}

/* Lets a signal that has been raised take its default action. */
static void suffer(int number)
{
    uint64_t others = ~signal_bit(number);

    kernel_sigaction(number, &(struct kernel_sigaction){.handler = SIG_DFL}, NULL);
    sys_restore_signals(&others);
    sys_block_signals();
}

static _Noreturn void die_of(int number)
{
    sys_call(SYS_prctl, PR_SET_DUMPABLE, 0); /* a core file of ours would replace the program's */
    sys_call(SYS_kill, sys_getpid(), number);
    suffer(number);
    _exit(128 + number); /* process 1 survives its own signals */
}

static int die_main(int count, char **words)
{
    const char *digits = count == 1 ? words[0] : "";
    uint64_t number;

    if (!parse_number(&digits, 10, &number) || number < 1 || number >= NSIG)
        cli_fail("this command is for openshim's own use");
    die_of((int)number);
}

const struct command die_command = {.name = "__die", .usage = "SIGNAL", .main = die_main};

static _Noreturn void end_with(struct front *front, int status)
{
    char room[16];
    struct text number = TEXT_IN(room);

    end_witness(front);
    if (WIFEXITED(status))
        _exit(WEXITSTATUS(status));
    /* Memory that cannot be dumped has no /proc entry for daemons to use, so leave it first. */
    text_addf(&number, "%d", WTERMSIG(status));
    if (front->launch->news->daemons_remain)
        sys_call(SYS_execve, "/proc/self/exe",
                 ((const char *[]){"openshim", die_command.name, room, NULL}), environ);
    die_of(WTERMSIG(status));
}

static void pass_on(struct front *front, siginfo_t *info)
{
    int number = info->si_signo;
    bool to_group = went_to_group(front, number);
    pid_t program = front->launch->news->program, group;

    if (program < 0) {
        /* The first may be what ended the program. Another means that the summary is stuck. */
        if (launch_asks_to_end(number) && front->late_pleas++ > 0)
            end_with(front, W_EXITCODE(0, number));
    } else if (program == 0) {
        sys_call(SYS_kill, front->monitor, number);
    } else if (to_group) {
        /* A program that made a group for itself would natively have been this group's leader. */
        group = (pid_t)sys_call(SYS_getpgid, program);
        if (group == program && sys_call(SYS_getpgid, 0) == front->launch->front)
            sys_call(SYS_kill, -group, number);
    } else if (info->si_code == SI_QUEUE) {
        sys_call(SYS_rt_sigqueueinfo, program, number, info);
    } else {
        sys_call(SYS_kill, program, number);
    }
}

static void stop_with_program(const struct launch_news *news)
{
    int number = news->stop_signal;
    uint64_t set;

    if (number == 0 || number == SIGSTOP)
        return;
    /* From here on, the SIGCONT that follows the monitor's next news cancels the stop. */
    sys_call(SYS_kill, sys_getpid(), number);
    set = signal_bit(number);
    if (news->stop_signal == number)
        suffer(number);
    else
        sys_call(SYS_rt_sigtimedwait, &set, NULL, &(struct timespec){0}, sizeof set);
}

struct purge {
    pid_t program;
    int own_filters;
    bool found;
};

/* The front may have children from before its exec. Those of the run carry one filter more. */
static void kill_if_of_run(pid_t child, void *context)
{
    struct purge *purge = context;
    struct proc_status status;

    if (child != purge->program &&
        (proc_status(child, &status) < 0 || status.filters <= purge->own_filters))
        return;
    purge->found |= kill_and_reap(child);
}

static void tell_of_death(int number)
{
    char room[128];
    struct text line = TEXT_IN(room);

    text_addf(&line,
              "openshim: the supervisor was killed (signal %d: %s), so the run has been ended\n",
              number, sigdescr_np(number) ? sigdescr_np(number) : "Real-time signal");
    sys_write_all(STDERR_FILENO, line.data, line.length);
}

static _Noreturn void abandon_run(struct front *front, int monitor_status)
{
    struct purge purge = {.program = front->launch->news->program};
    struct proc_status own;

    purge.own_filters = proc_status(sys_getpid(), &own) == 0 ? own.filters : INT_MAX;
    do {
        purge.found = false;
        proc_each_child(sys_getpid(), kill_if_of_run, &purge);
    } while (purge.found);
    launch_remove_scratch(front->launch);
    /* A monitor that exits has said why. */
    if (WIFSIGNALED(monitor_status))
        tell_of_death(WTERMSIG(monitor_status));
    end_with(front, W_EXITCODE(EXIT_OPENSHIM, 0));
}

static void follow_news(struct front *front)
{
    const struct launch_news *news = front->launch->news;
    int status = 0;

    for (long child; (child = sys_call(SYS_wait4, -1, &status, WNOHANG, NULL)) > 0;) {
        if (child != front->monitor)
            continue;
        if (news->status_known && WIFEXITED(status))
            end_with(front, news->status);
        abandon_run(front, status);
    }
    if (news->daemons_remain)
        end_with(front, news->status);
}

/*
 * When the program closes its end of a pipe, that must be the last one. But a record lock that was
 * taken before openshim's exec is this process's, and would go with the descriptor.
 */
static void let_go(int fd)
{
    struct flock lock = {.l_type = F_WRLCK};

    if (fd != STDERR_FILENO && (sys_call(SYS_fcntl, fd, F_OFD_GETLK, &lock) < 0 ||
                                lock.l_type == F_UNLCK || lock.l_pid != sys_getpid()))
        sys_call(SYS_close, fd);
}

void launch_front(const struct launch *launch, pid_t monitor)
{
    struct front front = {.launch = launch,
                          .monitor = monitor,
                          .witness = launch->first_witness,
                          .too_early = launch->before_monitor};
    siginfo_t info;

    /* Or the kernel would clear the thread id that libc has for the monitor, when we end. */
    sys_call(SYS_set_tid_address, NULL);
    for (size_t i = 0; i < launch->inherited_count; i++)
        let_go(launch->inherited[i]);
    for (;;) {
        launch_take_signal(&info);
        if (info.si_signo == SIGCHLD) {
            follow_news(&front);
            stop_with_program(launch->news);
        } else if (info.si_code != SI_USER || info.si_pid != monitor) {
            pass_on(&front, &info);
        }
    }
}
