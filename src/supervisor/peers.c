#include "supervisor/peers.h"

#include "base/maps.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "supervisor/proc.h"

#include <fnmatch.h>
#include <pthread.h>
#include <time.h>

enum {
    PEERS = 256,
    /* The kernel hands out ids in a cycle, and cannot get round it in this many nanoseconds. */
    REUSE_TIME = 20 * 1000 * 1000,
    ORPHAN_SEARCH = 256
};

struct peer {
    pid_t tid, pid;
    uint64_t seen_at;
    const void *site; /* of the last call that was held against the loader's addresses */
    bool in_loader;
};

static struct peer peers[PEERS];
static pthread_mutex_t peers_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t record_mutexes[PEERS]; /* glibc's initializer is all zero */

static uint64_t now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_BOOTTIME, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

void peers_lock(const struct caller *caller)
{
    pthread_mutex_lock(&record_mutexes[caller->pid % PEERS]);
}

void peers_unlock(const struct caller *caller)
{
    pthread_mutex_unlock(&record_mutexes[caller->pid % PEERS]);
}

/* The record of `pid`, unless that is left over from an earlier process with the same number. */
static struct run_process *own_record(struct run *run, pid_t pid)
{
    struct run_process *record = run_find_process(run, pid);
    uint64_t started_at;

    if (record && now() - record->claimed_at > REUSE_TIME &&
        proc_start_time(pid, &started_at) == 0 && record->claimed_at < started_at)
        return NULL;
    return record;
}

/* An orphan's parent has left no trace but its record, whose number is likely just before. */
static const struct run_process *likely_relative(struct run *run, pid_t orphan)
{
    for (pid_t pid = orphan - 1; pid > 0 && pid >= orphan - ORPHAN_SEARCH; pid--) {
        const struct run_process *record = run_find_process(run, pid);

        if (record)
            return record;
    }
    return run_find_process(run, (pid_t)sys_call(SYS_getpgid, orphan));
}

static const struct run_process *ancestral_record(struct run *run, pid_t pid)
{
    struct proc_status status;

    for (; proc_status(pid, &status) == 0 && status.parent > 1; pid = status.parent) {
        const struct run_process *record;

        if (status.parent == run->monitor)
            break;
        record = own_record(run, status.parent);
        if (record)
            return record;
    }
    return likely_relative(run, pid);
}

static void find_record(struct caller *caller, bool seen_lately)
{
    struct run *run = caller->run;

    peers_lock(caller);
    caller->process =
        seen_lately ? run_find_process(run, caller->pid) : own_record(run, caller->pid);
    if (!caller->process)
        caller->process = run_claim_process(run, caller->pid, ancestral_record(run, caller->pid));
    peers_unlock(caller);
}

static pid_t process_of(pid_t tid)
{
    struct proc_status status;

    if (sys_call(SYS_tgkill, tid, tid, 0) != -ESRCH)
        return tid;
    return proc_status(tid, &status) == 0 ? status.pid : 0;
}

/* The pid of a thread that has called lately, or 0. */
static pid_t recall(pid_t tid, uint64_t time)
{
    struct peer *peer = &peers[tid % PEERS];
    pid_t pid = 0;

    pthread_mutex_lock(&peers_mutex);
    if (peer->tid == tid && time - peer->seen_at < REUSE_TIME) {
        pid = peer->pid;
        peer->seen_at = time;
    }
    pthread_mutex_unlock(&peers_mutex);
    return pid;
}

bool peers_identify(struct caller *caller)
{
    uint64_t time = now();
    pid_t known = recall(caller->tid, time);

    caller->pid = known ? known : process_of(caller->tid);
    if (!caller->pid)
        return false;
    if (caller->config->maps_paths)
        find_record(caller, known);
    if (!known) {
        pthread_mutex_lock(&peers_mutex);
        peers[caller->tid % PEERS] =
            (struct peer){.tid = caller->tid, .pid = caller->pid, .seen_at = time};
        pthread_mutex_unlock(&peers_mutex);
    }
    return true;
}

static void settle_child(pid_t pid, void *context)
{
    const struct caller *parent = context;
    struct caller child = {.pid = pid};

    peers_lock(&child);
    if (!own_record(parent->run, pid))
        run_claim_process(parent->run, pid, parent->process);
    peers_unlock(&child);
}

void peers_settle_children(struct caller *caller)
{
    if (caller->process)
        proc_each_child(caller->pid, settle_child, caller);
}

/* By name, because ld.so can be run as a program, and musl's loader is its whole libc. */
static bool address_is_in_loader(pid_t tid, uintptr_t address)
{
    SCRATCH_SCOPE;
    struct mapping mapping;
    struct maps maps;

    for (maps_start(&maps, tid); maps_next(&maps, &mapping);)
        if (mapping_holds(&mapping, address))
            return fnmatch("ld-linux*.so*", path_last(mapping.path), 0) == 0;
    return false;
}

bool peers_in_loader(struct caller *caller)
{
    struct peer *peer = &peers[caller->tid % PEERS];
    bool known, in_loader;

    pthread_mutex_lock(&peers_mutex);
    known = peer->tid == caller->tid && peer->site == caller->site;
    in_loader = peer->in_loader;
    pthread_mutex_unlock(&peers_mutex);
    if (known)
        return in_loader;

    in_loader = address_is_in_loader(caller->tid, (uintptr_t)caller->site);
    pthread_mutex_lock(&peers_mutex);
    if (peer->tid == caller->tid) {
        peer->site = caller->site;
        peer->in_loader = in_loader;
    }
    pthread_mutex_unlock(&peers_mutex);
    return in_loader;
}
