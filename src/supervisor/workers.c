/*
 * The supervisor's threads.
 *
 * Until a call has been received, a signal can make it fail with EINTR, so some worker should
 * always be waiting. But each call wakes all that are. So while the run makes one call at a time,
 * one worker serves them, and another is started if a call takes a whole tick. While calls
 * overlap, two wait, and the last to receive starts another. A worker that is not needed ends.
 *
 * The timer runs only while there are calls, since each tick takes the processor from the program.
 */
#include "base/scratch.h"
#include "base/sys.h"
#include "supervisor/filter.h"
#include "supervisor/remote.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/queue.h>
#include <sys/time.h>
#include <unistd.h>

#define INTERRUPT_SIGNAL SIGRTMAX

enum {
    STACK_SIZE = 256 << 10,
    CROWD_MEMORY = 64,
    /* In microseconds. Waking every millisecond would slow a busy run by some percent. */
    TICK = 5000
};

enum phase {
    PHASE_BETWEEN,
    PHASE_DECIDING,
    PHASE_INTERRUPTED
};

struct worker {
    LIST_ENTRY(worker) link;
    pid_t tid;
    _Atomic int phase;
    _Atomic uint64_t id; /* of its notification */
    _Atomic pid_t caller;
    uint64_t id_last_tick;
};

static struct {
    struct supervisor *supervisor;
    pthread_mutex_t mutex; /* for the list, and held while a worker is being interrupted */
    LIST_HEAD(, worker) workers;
    _Atomic unsigned busy, receivers, received;
    _Atomic unsigned crowded_for; /* this many more calls */
    _Atomic pid_t last_callers[2];
    _Atomic bool timer_runs;
    _Atomic unsigned received_before_timer;
} pool = {.mutex = PTHREAD_MUTEX_INITIALIZER};

/* The calls in which a worker can wait, for as long as it takes, on a caller's behalf. */
static const long waiting_calls[] = {SYS_openat, SYS_openat2, SYS_flock, SYS_connect,
                                     SYS_clock_nanosleep};

static void *work(void *unused);

static int start_thread(void *(*function)(void *))
{
    pthread_attr_t attributes;
    pthread_t thread;
    int error;

    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    error = pthread_create(&thread, &attributes, function, NULL);
    pthread_attr_destroy(&attributes);
    return -error;
}

/* The new worker counts as a receiver from now on. */
static int add_worker(void)
{
    int error;

    pool.receivers++;
    error = start_thread(work);
    if (error)
        pool.receivers--;
    return error;
}

static bool waits_for_caller(const struct worker *worker)
{
    char line[32], *end;
    long nr;

    proc_read(worker->tid, "syscall", line, sizeof line);
    nr = strtol(line, &end, 10);
    for (size_t i = 0; end > line && i < COUNT_OF(waiting_calls); i++)
        if (nr == waiting_calls[i])
            return true;
    return false;
}

/* A held caller that gets a signal goes on waiting, but changes from state S to state D. */
static bool caller_wants_out(const struct worker *worker, uint64_t id)
{
    int listener = pool.supervisor->listener.fd;
    struct proc_status status;

    if (proc_status(worker->caller, &status) < 0 || status.state == 'D')
        return true;
    /* A seized caller, in state t, has had its notification answered already. */
    return status.state != 't' &&
           sys_call(SYS_ioctl, listener, SECCOMP_IOCTL_NOTIF_ID_VALID, &id) < 0;
}

/* Ends a wait, such as for the other end of a FIFO, that a signal would have ended natively. */
static void interrupt_if_wanted(struct worker *worker, uint64_t id)
{
    int phase = PHASE_DECIDING;

    if (!caller_wants_out(worker, id) || !waits_for_caller(worker))
        return;
    atomic_compare_exchange_strong(&worker->phase, &phase, PHASE_INTERRUPTED);
    if (phase != PHASE_BETWEEN && worker->id == id)
        tgkill(getpid(), worker->tid, INTERRUPT_SIGNAL);
}

static void visit_stuck_workers(void)
{
    struct worker *worker;

    pthread_mutex_lock(&pool.mutex);
    for (worker = LIST_FIRST(&pool.workers); worker; worker = LIST_NEXT(worker, link)) {
        uint64_t id = worker->id;

        if (id == worker->id_last_tick && worker->phase != PHASE_BETWEEN) {
            pool.crowded_for = CROWD_MEMORY;
            interrupt_if_wanted(worker, id);
        }
        worker->id_last_tick = id;
    }
    pthread_mutex_unlock(&pool.mutex);
}

static void start_timer(void)
{
    if (pool.timer_runs || atomic_exchange(&pool.timer_runs, true))
        return;
    pool.received_before_timer = pool.received;
    sys_call(SYS_setitimer, ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = TICK}, NULL);
}

void supervisor_tick(void)
{
    bool none_received = pool.received == pool.received_before_timer;

    /* From here on, a worker that becomes busy starts the timer itself. */
    if (!atomic_exchange(&pool.timer_runs, false) || (pool.busy == 0 && pool.receivers > 0))
        return;
    visit_stuck_workers();
    if (none_received && pool.receivers == 0)
        add_worker(); /* if that fails, the next tick tries again */
    start_timer();
}

static _Noreturn void *take_ticks(void *unused __attribute__((unused)))
{
    uint64_t alarm = signal_bit(SIGALRM);

    for (;;)
        if (sys_call(SYS_rt_sigtimedwait, &alarm, NULL, NULL, sizeof alarm) > 0)
            supervisor_tick();
}

void supervisor_keep_ticking(void)
{
    if (pool.supervisor)
        start_thread(take_ticks);
}

/* A thread that calls again after another has is the sign that they run side by side. */
static void note_caller(pid_t caller)
{
    pid_t last = atomic_exchange(&pool.last_callers[0], caller);
    unsigned left = pool.crowded_for;

    if (last != caller && atomic_exchange(&pool.last_callers[1], last) == caller)
        pool.crowded_for = CROWD_MEMORY;
    else if (left > 0)
        pool.crowded_for = left - 1;
}

/* False when no process is left to call. */
static bool receive(struct seccomp_notif *notice)
{
    struct pollfd listener = {.fd = pool.supervisor->listener.fd};

    while (sys_call(SYS_ioctl, listener.fd, SECCOMP_IOCTL_NOTIF_RECV, notice) < 0)
        if (poll(&listener, 1, 0) > 0)
            return false;
    pool.busy++;
    pool.receivers--;
    pool.received++;
    note_caller((pid_t)notice->pid);
    if (pool.crowded_for > 0 && pool.receivers == 0)
        add_worker();
    start_timer();
    return true;
}

/* False if there are enough without this one. */
static bool rejoin_receivers(void)
{
    unsigned others = pool.receivers;

    while (others < (pool.crowded_for > 0 ? 2 : 1))
        if (atomic_compare_exchange_weak(&pool.receivers, &others, others + 1))
            return true;
    return false;
}

/* Returns whether the worker was interrupted. No signal is on its way afterwards. */
static bool end_deciding(struct worker *worker)
{
    if (atomic_exchange(&worker->phase, PHASE_BETWEEN) != PHASE_INTERRUPTED)
        return false;
    pthread_mutex_lock(&pool.mutex);
    pthread_mutex_unlock(&pool.mutex);
    sched_yield(); /* any system call takes a pending signal */
    return true;
}

/* False when this thread is to end. */
static bool serve_one(struct worker *worker)
{
    SCRATCH_SCOPE;
    struct remote remote = {.supervisor = pool.supervisor};
    long result;
    bool stays;

    if (!receive(&remote.notice))
        return false;
    worker->caller = (pid_t)remote.notice.pid;
    worker->id = remote.notice.id;
    worker->phase = PHASE_DECIDING;
    result = remote_decide(&remote);
    remote_answer(&remote, result, end_deciding(worker));
    stays = remote.tracee.state != TRACEE_DEAD && rejoin_receivers();
    pool.busy--;
    return stays;
}

static void *work(void *unused)
{
    struct worker worker = {.tid = gettid()};
    uint64_t interrupt = signal_bit(INTERRUPT_SIGNAL);

    sys_call(SYS_rt_sigprocmask, SIG_UNBLOCK, &interrupt, NULL, sizeof interrupt);
    pthread_mutex_lock(&pool.mutex);
    LIST_INSERT_HEAD(&pool.workers, &worker, link);
    pthread_mutex_unlock(&pool.mutex);
    while (serve_one(&worker))
        continue;
    pthread_mutex_lock(&pool.mutex);
    LIST_REMOVE(&worker, link);
    pthread_mutex_unlock(&pool.mutex);
    return unused;
}

static void do_nothing(int number __attribute__((unused)))
{
}

int supervisor_start(struct supervisor *supervisor)
{
    struct proc_status own;
    int error = proc_status(getpid(), &own);

    if (error)
        return error;
    supervisor->credentials = own.credentials;
    supervisor->umask = own.umask;
    supervisor->capabilities = remote_capabilities(0);
    supervisor->is_privileged =
        supervisor->capabilities || getuid() != geteuid() || getgid() != getegid();
    pool.supervisor = supervisor;
    sigaction(INTERRUPT_SIGNAL, &(struct sigaction){.sa_handler = do_nothing}, NULL);
    filter_wake_directly(&supervisor->listener);
    return add_worker();
}
