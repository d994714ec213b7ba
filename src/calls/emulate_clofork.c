#include "calls/emulate_clofork.h"

#include "base/entries.h"
#include "base/hash.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "base/text.h"
#include "fdtable/fdtable.h"

#include <linux/futex.h>
#include <pthread.h>
#include <string.h>
#include <time.h>

enum {
    PATIENCE_SECONDS = 3,
    ANNOUNCEMENTS = 64
};

/* Odd while held. It only counts up, so each holding has a value of its own. */
static _Atomic uint32_t gate;
static _Atomic uint32_t waiters;
static _Thread_local struct {
    uint32_t holding;
    unsigned depth;
    int cancel_state;
} mine;

static _Atomic uint32_t *_Atomic marks;
static _Atomic unsigned marks_end;

static struct announcement {
    pid_t tid; /* 0 if the slot is free */
    uint32_t identity;
    int access_mode;
} announcements[ANNOUNCEMENTS];

/* True if that one holding has lasted too long. */
static bool wait_out(uint32_t holding)
{
    struct timespec deadline = {0};
    long result;

    sys_call(SYS_clock_gettime, CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += PATIENCE_SECONDS;
    waiters++;
    do
        result = arch_syscall(SYS_futex, (long)&gate, FUTEX_WAIT_BITSET_PRIVATE, holding,
                              (long)&deadline, 0, FUTEX_BITSET_MATCH_ANY);
    while (result == -EINTR);
    waiters--;
    return result == -ETIMEDOUT;
}

static uint32_t acquire(void)
{
    for (;;) {
        uint32_t seen = gate, next = seen + 1 + (seen & 1);

        if ((!(seen & 1) || wait_out(seen)) && atomic_compare_exchange_strong(&gate, &seen, next))
            return next;
    }
}

void clofork_enter(void)
{
    uint64_t mask CLEANUP(sys_restore_signals) = sys_block_signals();

    if (mine.depth++ == 0)
        pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &mine.cancel_state);
    if (mine.depth == 1 || gate != mine.holding)
        mine.holding = acquire();
}

static void release(void)
{
    uint64_t mask CLEANUP(sys_restore_signals) = sys_block_signals();
    uint32_t holding = mine.holding;

    if (--mine.depth == 0 && atomic_compare_exchange_strong(&gate, &holding, holding + 1) &&
        waiters)
        sys_call(SYS_futex, &gate, FUTEX_WAKE_PRIVATE, INT32_MAX);
}

void clofork_leave(void)
{
    int cancel_state = mine.cancel_state;

    release();
    if (mine.depth == 0)
        pthread_setcancelstate(cancel_state, NULL);
}

uint32_t clofork_identity(int fd)
{
    struct stat st;

    return fd < 0 || sys_fstat(fd, &st) < 0 ? 0 : (uint32_t)file_identity(&st);
}

int clofork_next(unsigned from)
{
    for (unsigned fd = from, end = marks_end; fd < end; fd++)
        if (marks[fd])
            return (int)fd;
    return -1;
}

bool clofork_may_be_set(int fd)
{
    return (unsigned)fd < marks_end && marks[fd];
}

int clofork_set(int fd)
{
    uint32_t identity = clofork_identity(fd);

    if (!identity)
        return -EBADF;
    if (fd >= CLOFORK_DESCRIPTORS)
        return -EMFILE;
    if (!marks)
        marks = sys_map(CLOFORK_DESCRIPTORS * sizeof *marks);
    if (!marks)
        return -ENOMEM;
    marks[fd] = identity;
    if ((unsigned)fd >= marks_end)
        marks_end = (unsigned)fd + 1;
    return 0;
}

void clofork_clear(int fd)
{
    if (clofork_may_be_set(fd))
        marks[fd] = 0;
}

bool clofork_is_set(int fd)
{
    return clofork_may_be_set(fd) && marks[fd] == clofork_identity(fd);
}

void clofork_withdraw(void)
{
    pid_t pid = sys_getpid(), tid = (pid_t)sys_call(SYS_gettid);

    /* A thread that was cancelled in its open has left its announcement behind. */
    for (struct announcement *at = announcements; at < announcements + ANNOUNCEMENTS; at++)
        if (at->tid && (at->tid == tid || sys_call(SYS_tgkill, pid, at->tid, 0) == -ESRCH))
            at->tid = 0;
}

void clofork_announce(const struct stat *file, int access_mode)
{
    clofork_withdraw();
    for (struct announcement *at = announcements; at < announcements + ANNOUNCEMENTS; at++) {
        if (!at->tid) {
            *at = (struct announcement){(pid_t)sys_call(SYS_gettid), (uint32_t)file_identity(file),
                                        access_mode};
            return;
        }
    }
}

static bool was_announced(int fd)
{
    const struct fd_record *record = fdtable_find(fd);
    uint32_t identity = clofork_identity(fd);
    int access_mode = (int)sys_call(SYS_fcntl, fd, F_GETFL) & O_ACCMODE;

    if ((record && record->state == FD_OPEN) || sys_call(SYS_fcntl, fd, F_GETFD) != FD_CLOEXEC)
        return false;
    for (struct announcement *at = announcements; at < announcements + ANNOUNCEMENTS; at++)
        if (at->tid && at->identity == identity && at->access_mode == access_mode)
            return true;
    return false;
}

static void close_announced(void)
{
    SCRATCH_SCOPE;
    int directory AUTO_CLOSE = sys_open("/proc/self/fd", O_RDONLY | O_DIRECTORY, 0);
    struct entries entries;

    entries_start(&entries, directory);
    for (const struct dirent64 *entry; (entry = entries_next(&entries));) {
        const char *name = entry->d_name;
        uint64_t fd;

        if (parse_number(&name, 10, &fd) && was_announced((int)fd))
            sys_call(SYS_close, fd);
    }
}

void clofork_close_in_child(bool shares_memory)
{
    bool announced = false;

    for (int fd = clofork_next(0); fd >= 0; fd = clofork_next((unsigned)fd + 1)) {
        bool closes = clofork_is_set(fd);

        if (closes && !shares_memory)
            fdtable_appeared(fd);
        if (closes)
            sys_call(SYS_close, fd);
        if (!shares_memory)
            marks[fd] = 0;
    }
    for (struct announcement *at = announcements; at < announcements + ANNOUNCEMENTS; at++)
        announced |= at->tid != 0;
    if (announced)
        close_announced();
    if (!shares_memory) {
        /* The other threads are gone, one of which may have taken the gate over. */
        memset(announcements, 0, sizeof announcements);
        waiters = 0;
        gate = mine.holding;
    }
    clofork_leave();
}
