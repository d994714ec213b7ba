/* The process that starts the program, and outlasts the run. */
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "cli/cli.h"
#include "cli/collector.h"
#include "cli/launch_parts.h"
#include "namespace/namespace.h"
#include "supervisor/broker.h"
#include "supervisor/proc.h"

#include <poll.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    START_STACK_SIZE = 256 << 10,
    GRACE = 10 * 1000 * 1000 /* nanoseconds for which a first finding may have to wait */
};

struct monitor {
    struct launch *launch;
    pid_t program; /* 0 once it has been reaped */
    int status;
    pid_t outsider;          /* or 0 */
    uint64_t before_program; /* the signals that the monitor had by then */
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

/*
 * No thread of the monitor may keep a right that the program lacks, since the program can reach
 * into it. So one process stays outside Landlock: it is the broker, and at last removes the
 * scratch folder.
 */
static void start_outsider(struct monitor *monitor)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        cli_fail("cannot make a socket: %s", strerror(errno));
    /* Without SIGCHLD as its exit signal, it does not count as a process of the run. */
    monitor->outsider = (pid_t)sys_call(SYS_clone, 0);
    if (monitor->outsider < 0)
        cli_fail("cannot start a process: %s", strerror(-monitor->outsider));
    if (monitor->outsider == 0) {
        setsid();
        dup2(ends[0], STDIN_FILENO);
        closefrom(STDOUT_FILENO);
        broker_serve(STDIN_FILENO);
        launch_remove_scratch(monitor->launch);
        _exit(0);
    }
    close(ends[0]);
    monitor->launch->supervisor.broker = ends[1];
}

static void remove_scratch(const struct monitor *monitor)
{
    if (monitor->outsider) {
        shutdown(monitor->launch->supervisor.broker, SHUT_RDWR);
        waitpid(monitor->outsider, NULL, __WALL);
    } else {
        launch_remove_scratch(monitor->launch);
    }
}

static void confine(struct monitor *monitor)
{
    const struct config *config = &monitor->launch->run->config;

    monitor->launch->supervisor.broker = -1;
    if (namespace_root_is_guarded(config)) {
        start_outsider(monitor);
        launch_confine(config);
    }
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

    monitor->before_program = launch_pending_signals(stack + sizeof stack);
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
static void let_go(int fd)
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

/* `is_fresh`: the program may have been continued and stopped again since the last look. */
static void follow_stops(const struct monitor *monitor, bool is_fresh)
{
    siginfo_t state = {0};
    int number, before;

    /* Taking the news could take a ptrace stop that a thread of the supervisor is waiting for. */
    if (monitor->program)
        waitid(P_PID, monitor->program, &state, WSTOPPED | WNOHANG | WNOWAIT);
    number = state.si_code == CLD_STOPPED ? state.si_status : 0;
    before = atomic_exchange(&monitor->launch->news->stop_signal, number);
    /* The front cannot hold SIGSTOP back while it checks the news, so that comes from here. */
    if (number && (is_fresh || number != before))
        signal_front(monitor, number == SIGSTOP ? SIGSTOP : SIGCHLD);
    else if (before && !number)
        signal_front(monitor, SIGCONT);
}

/* Deals with a child that waitid() has shown, and left where it was. */
static void take_child(struct monitor *monitor, const siginfo_t *child)
{
    if (child->si_code == CLD_TRAPPED) {
        /* That is the supervisor's business, unless the child has asked its parent to trace it. */
        if (ptrace(PTRACE_DETACH, child->si_pid, 0,
                   child->si_status == SIGTRAP ? 0 : child->si_status) < 0)
            sched_yield();
    } else if (child->si_pid == monitor->program) {
        monitor->launch->news->program = -1;
        monitor->program = 0;
        waitpid(child->si_pid, &monitor->status, 0);
        follow_stops(monitor, false);
    } else {
        waitpid(child->si_pid, NULL, 0);
    }
}

/* Returns whether any process of the run is left. */
static bool reap(struct monitor *monitor)
{
    for (;;) {
        siginfo_t child = {0};

        if (waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT | __WNOTHREAD) < 0)
            return false;
        if (child.si_pid == 0)
            return true;
        take_child(monitor, &child);
    }
}

static void signal_daemon(pid_t child, void *number)
{
    kill(child, *(int *)number);
}

/* The monitor does not end before the run does: a request that it should goes to the run. */
static void act_on_signal(const struct monitor *monitor, siginfo_t *info)
{
    if (!monitor->program) {
        if (launch_asks_to_end(info->si_signo))
            proc_each_child(getpid(), signal_daemon, &info->si_signo);
    } else if (!front_is_alive(monitor)) {
        kill(monitor->program, SIGKILL); /* the one signal that the front cannot pass on */
    } else if (info->si_signo == SIGCHLD) {
        follow_stops(monitor, info->si_pid == monitor->program);
    } else if (info->si_pid == monitor->launch->front) {
        kill(monitor->program, info->si_signo); /* it came too early for the program */
    } else if (launch_asks_to_end(info->si_signo)) {
        cli_error("the supervisor got signal %d (%s), and passes it on to end the run",
                  info->si_signo, strsignal(info->si_signo));
        kill(monitor->program, info->si_signo);
    }
}

static void await_signal(const struct monitor *monitor)
{
    siginfo_t info;

    do {
        launch_take_signal(&info);
        /* Whoever sent it, the timer's may have been merged with it. */
        if (info.si_signo == SIGALRM)
            supervisor_tick();
    } while (info.si_signo == SIGALRM && info.si_code == SI_KERNEL);
    act_on_signal(monitor, &info);
}

/* The front tells what a witness has had before it replaces that one. */
static bool went_to_group(const struct launch *launch, int number)
{
    struct proc_status witness = {0};

    proc_status(launch->first_witness, &witness);
    return (witness.shared_pending | launch->news->witnessed) & signal_bit(number);
}

/*
 * Another group in the same session would keep the program's from ever being orphaned. What was
 * sent to the old group has reached the program too, unless it came before that.
 */
static void leave_group(const struct monitor *monitor)
{
    uint64_t wanted = ~signal_bit(SIGCHLD);
    siginfo_t info = {0};
    int number;

    setsid();
    while ((number = (int)sys_call(SYS_rt_sigtimedwait, &wanted, &info, &(struct timespec){0},
                                   sizeof wanted)) > 0)
        if (monitor->before_program & signal_bit(number))
            kill(monitor->program, number);
        else if (info.si_pid == monitor->launch->front || !went_to_group(monitor->launch, number))
            act_on_signal(monitor, &info);
}

/* A run that is over in a moment is spared the threads, but for those that a call waits for. */
static void start_threads(struct monitor *monitor)
{
    struct launch *launch = monitor->launch;
    uint64_t all = ~(uint64_t)0;
    AUTO_CLOSE int signals = (int)sys_call(SYS_signalfd4, -1, &all, sizeof all, SFD_CLOEXEC);
    struct pollfd events[] = {
        {.fd = signals, .events = POLLIN},
        {.fd = launch->is_filtered ? launch->supervisor.listener.fd : -1, .events = POLLIN},
    };
    struct timespec left = {.tv_nsec = GRACE};
    /* The loader's opens are about to come then. */
    bool has_calls = launch->run->config.maps_paths;

    if (!has_calls) {
        sys_call(SYS_ppoll, events, COUNT_OF(events), &left);
        has_calls = events[1].revents & POLLIN;
    }
    if (has_calls)
        launch_supervise(launch);
    /* Also if the listener has hung up, as it does just before the last process can be reaped. */
    sys_call(SYS_ppoll, events, 1, &left);
    if (!reap(monitor))
        return;
    if (!has_calls)
        launch_supervise(launch);
    collector_start(launch->collector);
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
    while (reap(monitor))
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
    confine(&monitor);
    start_program(&monitor);
    leave_group(&monitor);
    for (size_t i = 0; i < launch->inherited_count; i++)
        let_go(launch->inherited[i]);
    start_threads(&monitor);

    while (reap(&monitor) && monitor.program)
        await_signal(&monitor);
    /* Whoever reads the summary may be waiting for a daemon. */
    if (reap(&monitor))
        supervisor_keep_ticking();
    announce_status(&monitor, error_exitcode);
    if (reap(&monitor))
        outlast_daemons(&monitor);
    collector_close(launch->collector);
    remove_scratch(&monitor);
    _exit(0);
}
