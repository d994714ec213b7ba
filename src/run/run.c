#include "run/run.h"

#include "base/hash.h"
#include "base/sys.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <time.h>

enum {
    PROCESS_PROBES = 16
};

static void *attach(long id)
{
    long address = sys_call(SYS_shmat, id, NULL, 0);

    return address < 0 ? NULL : (void *)address;
}

void *segment_create(size_t size, int *id)
{
    /* No signal may end the process while the segment would outlive it. */
    uint64_t mask CLEANUP(sys_restore_signals) = sys_block_signals();
    long made = sys_call(SYS_shmget, IPC_PRIVATE, size, IPC_CREAT | SHM_NORESERVE | 0600);
    void *segment = made < 0 ? NULL : attach(made);

    if (made >= 0)
        sys_call(SYS_shmctl, made, IPC_RMID, NULL);
    *id = segment ? (int)made : -1;
    if (segment)
        return segment;
    made = arch_syscall(SYS_mmap, 0, (long)size, PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return made < 0 ? NULL : (void *)made;
}

HOT void *segment_attach(int id, size_t size)
{
    struct shmid_ds status = {0};

    if (sys_call(SYS_shmctl, id, IPC_STAT, &status) < 0 || status.shm_segsz != size)
        return NULL;
    return attach(id);
}

void segment_detach(void *segment, size_t size)
{
    sys_call(SYS_munmap, segment, size);
}

struct run *run_create(uint64_t token)
{
    int id;
    struct run *run = segment_create(sizeof *run, &id);

    if (!run)
        return NULL;
    run->token = token ? token : sys_random() | 1;
    run->id = id;
    run->leader = sys_getpid();
    config_init(&run->config);
    return run;
}

HOT struct run *run_attach(int id, uint64_t token)
{
    struct run *run = segment_attach(id, sizeof *run);

    if (run && run->token != token) {
        run_detach(run);
        return NULL;
    }
    return run;
}

void run_detach(struct run *run)
{
    segment_detach(run, sizeof *run);
}

HOT long run_cookie(const struct run *run)
{
    return (long)run->token;
}

static struct run_process *probe(struct run *run, pid_t pid, unsigned attempt)
{
    return &run->processes[((unsigned)pid + attempt * 131) % RUN_PROCESSES];
}

HOT struct run_process *run_find_process(struct run *run, pid_t pid)
{
    for (unsigned attempt = 0; attempt < PROCESS_PROBES; attempt++) {
        pid_t holder = atomic_load(&probe(run, pid, attempt)->pid);

        if (holder == pid)
            return probe(run, pid, attempt);
        if (holder == 0)
            break;
    }
    return NULL;
}

/* Records are never freed: a new process takes over that of one which has gone. */
static struct run_process *take_process(struct run *run, pid_t pid)
{
    struct run_process *process = run_find_process(run, pid);

    for (unsigned attempt = 0; !process && attempt < PROCESS_PROBES; attempt++) {
        pid_t holder = atomic_load(&probe(run, pid, attempt)->pid);

        if ((holder == 0 || sys_call(SYS_kill, holder, 0) == -ESRCH) &&
            atomic_compare_exchange_strong(&probe(run, pid, attempt)->pid, &holder, pid))
            process = probe(run, pid, attempt);
    }
    return process;
}

struct run_process *run_claim_process(struct run *run, pid_t pid, const struct run_process *from)
{
    struct run_process *process = take_process(run, pid);
    struct timespec now = {0};

    if (!process)
        return NULL;
    sys_call(SYS_clock_gettime, CLOCK_BOOTTIME, &now);
    process->claimed_at = (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
    process->command[0] = '\0';
    if (from)
        memmove(process->hints, from->hints, sizeof process->hints);
    else
        memset(process->hints, 0, sizeof process->hints);
    return process;
}

/* A dot, then sixteen times "/." or "//" by the bits of the token. */
static void spell_mark(const struct run *run, char mark[RUN_MARK_LENGTH])
{
    uint64_t bits = hash_word(run->token, 0) & ~3ULL;

    mark[0] = '.';
    for (int at = 1; at < RUN_MARK_LENGTH; at += 2, bits >>= 1) {
        mark[at] = '/';
        mark[at + 1] = bits & 1 ? '.' : '/';
    }
}

void run_mark_path(const struct run *run, const char *path, struct text *marked)
{
    char mark[RUN_MARK_LENGTH];

    spell_mark(run, mark);
    if (*path)
        text_addf(marked, "%s%.*s/%s", *path == '/' ? "/" : "", RUN_MARK_LENGTH, mark,
                  path + (*path == '/'));
}

HOTTEST bool run_path_is_marked(const struct run *run, const char *path)
{
    char mark[RUN_MARK_LENGTH];

    path += *path == '/';
    if (LIKELY(path[0] != '.' || path[1] != '/' || path[2] != '/'))
        return false;
    spell_mark(run, mark);
    return strncmp(path, mark, sizeof mark) == 0;
}
