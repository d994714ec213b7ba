/* The process that starts the program, and outlasts the run. */
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "cli/cli.h"
#include "cli/collector.h"
#include "cli/launch_parts.h"
#include "supervisor/proc.h"

#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    START_STACK_SIZE = 256 << 10
};

struct monitor {
    struct launch *launch;
    pid_t program; /* 0 once it has been reaped */
    int status;
};

/* LD_PRELOAD is split at spaces and colons, and `$` starts a substitution. */
static void make_library_nameable(struct launch *launch)
{
    int fd;

    if (!strpbrk(launch->library, " :$"))
        return;
    fd = sys_open(launch->library, O_RDONLY, 0);
    if (fd < 0)
        cli_fail("cannot open %s: %s", launch->library, strerror(-fd));
    path_of_fd(launch->library, getpid(), fd);
}

static int become_program(void *context)
{
    struct monitor *monitor = context;

    monitor->launch->news->program = sys_getpid();
    launch_program(monitor->launch);
}

/* Until its exec, the child shares our memory, which is quick, and our descriptors. */
static void start_program(struct monitor *monitor)
{
    static _Alignas(16) char stack[START_STACK_SIZE];
    struct scratch_block *mark = scratch_top;

    monitor->program = clone(become_program, stack + sizeof stack,
                             CLONE_VM | CLONE_FILES | CLONE_VFORK | SIGCHLD, monitor);
    if (monitor->program < 0)
        cli_fail("cannot start a process: %s", strerror(errno));
    scratch_release(mark);
}

static void replace_with_null(int fd)
{
    AUTO_CLOSE int null = sys_open("/dev/null", O_RDONLY, 0);

    if (null < 0 || dup2(null, fd) < 0)
        close(fd);
}

/* When the program closes its end of a pipe, that must be the last one. */
static void let_go(int fd, void *unused __attribute__((unused)))
{
    if (fd < STDERR_FILENO)
        replace_with_null(fd);
    else if (fd > STDERR_FILENO)
        close(fd);
}

static bool front_is_alive(const struct monitor *monitor)
{
    return getppid() == monitor->launch->front;
}

static void signal_front(const struct monitor *monitor, int number)
{
    if (front_is_alive(monitor))
        kill(monitor->launch->front, number);
}

static void set_stop_signal(const struct monitor *monitor, int number)
{
    int before = atomic_exchange(&monitor->launch->news->stop_signal, number);

    /* The front cannot hold SIGSTOP back while it checks the news, so that comes from here. */
    if (number)
        signal_front(monitor, number == SIGSTOP ? SIGSTOP : SIGCHLD);
    else if (before)
        signal_front(monitor, SIGCONT);
}

/* Takes the news of one child, which waitid() has shown without taking it. */
static void take_change(struct monitor *monitor, siginfo_t *change)
{
    pid_t child = change->si_pid;
    bool is_program = child == monitor->program;

    if (change->si_code == CLD_TRAPPED) {
        /* It is a supervisor thread's to take, unless the child asked its parent to trace it. */
        if (ptrace(PTRACE_DETACH, child, 0, change->si_status == SIGTRAP ? 0 : change->si_status))
            sched_yield();
    } else if (change->si_code == CLD_STOPPED || change->si_code == CLD_CONTINUED) {
        if (is_program)
            set_stop_signal(monitor, change->si_code == CLD_STOPPED ? change->si_status : 0);
        waitid(P_PID, child, change,
               (change->si_code == CLD_STOPPED ? WSTOPPED : WCONTINUED) | WNOHANG);
    } else if (is_program) {
        set_stop_signal(monitor, 0);
        monitor->launch->news->program = -1;
        monitor->program = 0;
        waitpid(child, &monitor->status, 0);
    } else {
        waitpid(child, NULL, 0);
    }
}

/* Returns whether any process of the run is left. */
static bool take_changes(struct monitor *monitor)
{
    for (;;) {
        siginfo_t change = {0};

        if (waitid(P_ALL, 0, &change,
                   WEXITED | WSTOPPED | WCONTINUED | WNOHANG | WNOWAIT | __WNOTHREAD) < 0)
            return false;
        if (change.si_pid == 0)
            return true;
        take_change(monitor, &change);
    }
}

static void signal_daemon(pid_t child, void *number)
{
    kill(child, *(int *)number);
}

/* The monitor does not end before the run does: a request that it should goes to the run. */
static void await_signal(const struct monitor *monitor)
{
    siginfo_t info;

    launch_take_signal(&info);
    if (!monitor->program) {
        if (launch_asks_to_end(info.si_signo))
            proc_each_child(getpid(), signal_daemon, &info.si_signo);
    } else if (!front_is_alive(monitor)) {
        kill(monitor->program, SIGKILL); /* the one signal that the front cannot pass on */
    } else if (launch_asks_to_end(info.si_signo) ||
               (info.si_signo != SIGCHLD && info.si_pid == monitor->launch->front)) {
        kill(monitor->program, info.si_signo);
    }
}

static void announce_status(const struct monitor *monitor, int error_exitcode)
{
    struct collector_totals totals = collector_summarize(monitor->launch->collector);
    int status = monitor->status;

    /* A shell ends its loop or script only if the command died of the Ctrl-C. */
    if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGINT) {
        if (totals.lost_output)
            status = W_EXITCODE(EXIT_OPENSHIM, 0);
        else if (totals.errors > 0 && error_exitcode >= 0)
            status = W_EXITCODE(error_exitcode, 0);
    }
    monitor->launch->news->status = status;
    monitor->launch->news->status_known = true;
}

static void outlast_daemons(struct monitor *monitor)
{
    replace_with_null(STDERR_FILENO);
    sys_call(SYS_chdir, "/");
    monitor->launch->news->daemons_remain = true;
    signal_front(monitor, SIGCHLD);
    while (take_changes(monitor))
        await_signal(monitor);
}

void launch_monitor(struct launch *launch)
{
    struct monitor monitor = {.launch = launch};
    int error_exitcode = launch->run->config.error_exitcode;

    launch->run->monitor = getpid();
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_PDEATHSIG, SIGCHLD);
    if (!front_is_alive(&monitor))
        raise(SIGCHLD);
    make_library_nameable(launch);
    start_program(&monitor);
    /* Another group in the same session would keep the program's from ever being orphaned. */
    setsid();
    proc_each_inherited_fd(let_go, NULL);
    collector_start(launch->collector);

    while (take_changes(&monitor) && monitor.program)
        await_signal(&monitor);
    announce_status(&monitor, error_exitcode);
    if (take_changes(&monitor))
        outlast_daemons(&monitor);
    collector_close(launch->collector);
    launch_remove_scratch(launch);
    _exit(0);
}
