#include "supervisor/features.h"

#include "base/errors.h"
#include "base/sys.h"
#include "run/run.h"
#include "supervisor/filter.h"
#include "supervisor/landlock.h"
#include "supervisor/memory.h"
#include "supervisor/remote.h"

#include <linux/capability.h>
#include <linux/openat2.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    YAMA_ADMINISTRATOR_ONLY = 2,
    YAMA_NOBODY = 3
};

static int outcome(long result)
{
    return result < 0 ? (int)result : 0;
}

static int probe_shared_memory(void)
{
    int id = -1;

    return segment_create(sizeof(struct run), &id) && id >= 0 ? 0 : -EPERM;
}

static int probe_openat2(void)
{
    struct open_how how = {.flags = O_PATH, .resolve = RESOLVE_NO_SYMLINKS};

    return outcome(sys_call(SYS_openat2, AT_FDCWD, "/", &how, sizeof how));
}

static int probe_proc(void)
{
    char self[16];
    const char *digits = self;
    uint64_t pid;

    if (sys_readlink(AT_FDCWD, "/proc/self", self, sizeof self) < 0)
        return -ENOENT;
    return parse_number(&digits, 10, &pid) && pid == (uint64_t)sys_getpid() ? 0 : -ENOENT;
}

static int load_empty_filter(struct listener *listener)
{
    static const struct filter filter = {1, {BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)}};

    return filter_load(&filter, listener);
}

static int probe_supervisor(void)
{
    return load_empty_filter(&(struct listener){0});
}

static int probe_held_calls(void)
{
    struct listener listener;

    return load_empty_filter(&listener) == 0 && listener.holds_callers ? 0 : -ENOSYS;
}

static int probe_direct_wake(void)
{
    struct listener listener;

    return load_empty_filter(&listener) == 0 && filter_wake_directly(&listener) ? 0 : -ENOSYS;
}

/* Tries something on an idle child, which ends with this process at the latest. */
static int try_on_child(long (*attempt)(pid_t child))
{
    int ends[2], result;
    pid_t child = pipe(ends) < 0 ? -1 : fork();

    if (child < 0)
        return -errno;
    if (child == 0) {
        close(ends[1]);
        _exit((int)read(ends[0], &result, 1));
    }
    result = outcome(attempt(child));
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    return result;
}

static long read_memory_of(pid_t child)
{
    long copy;

    return memory_read(child, (uintptr_t)&sys_cookie, &copy, sizeof copy);
}

static long seize(pid_t child)
{
    return sys_call(SYS_ptrace, PTRACE_SEIZE, child, 0, 0);
}

static long take_descriptor_of(pid_t child)
{
    long process = sys_call(SYS_pidfd_open, child, 0);
    long result = process < 0 ? process : sys_call(SYS_pidfd_getfd, process, STDOUT_FILENO, 0);

    return result == -EBADF ? 0 : result;
}

static int probe_memory(void)
{
    return try_on_child(read_memory_of);
}

static int probe_ptrace(void)
{
    return try_on_child(seize);
}

static int probe_getfd(void)
{
    return try_on_child(take_descriptor_of);
}

static int probe_landlock(void)
{
    return outcome(landlock_version());
}

static int probe_landlock_moves(void)
{
    return landlock_version() >= LANDLOCK_WITH_MOVES ? 0 : -ENOSYS;
}

static int probe_landlock_truncate(void)
{
    return landlock_version() >= LANDLOCK_WITH_TRUNCATE ? 0 : -ENOSYS;
}

#define LOSS_OF_SUPERVISOR \
    "static programs, inline system calls, the loader and libc's own opens escape the options"

const struct feature features[FEATURE_COUNT] = {
    [FEATURE_SHARED_MEMORY] = {"System V shared memory", NULL,
                               "after an exec, a process shares no counts or findings with its run",
                               -1, probe_shared_memory},
    [FEATURE_OPENAT2] = {"openat2", NULL, "mapped opens are slower", -1, probe_openat2},
    [FEATURE_PROC] = {"/proc", NULL,
                      "there is no supervisor, and relative paths cannot be mapped reliably", -1,
                      probe_proc},
    [FEATURE_SUPERVISOR] = {"seccomp notification", NULL, LOSS_OF_SUPERVISOR, FEATURE_PROC,
                            probe_supervisor},
    [FEATURE_MEMORY] = {"reading a child's memory", NULL, LOSS_OF_SUPERVISOR, FEATURE_SUPERVISOR,
                        probe_memory},
    [FEATURE_HELD_CALLS] = {"killable seccomp waits", "5.19",
                            "supervised calls that change files are slower, and signals interrupt "
                            "supervised calls more often",
                            FEATURE_MEMORY, probe_held_calls},
    [FEATURE_DIRECT_WAKE] = {"synchronous seccomp wake-up", "6.6", "supervised calls are slower",
                             FEATURE_MEMORY, probe_direct_wake},
    [FEATURE_PTRACE] = {"ptrace", NULL,
                        "a static program's chdir and exec fail with EPERM on mapped paths",
                        FEATURE_MEMORY, probe_ptrace},
    [FEATURE_GETFD] = {"pidfd_getfd", NULL,
                       "a static program's merged listings and inotify watches need ptrace, and "
                       "are slower",
                       FEATURE_MEMORY, probe_getfd},
    [FEATURE_LANDLOCK] = {"Landlock", NULL,
                          "the kernel does not confine writes under a read-only or overlaid /", -1,
                          probe_landlock},
    [FEATURE_LANDLOCK_MOVES] = {"Landlock for renames", "5.19",
                                "the kernel confines writes only with --enforce, and then rename "
                                "and link between directories fail with EXDEV",
                                FEATURE_LANDLOCK, probe_landlock_moves},
    [FEATURE_LANDLOCK_TRUNCATE] = {"Landlock for truncation", "6.2",
                                   "a program that evades openshim can still truncate files",
                                   FEATURE_LANDLOCK, probe_landlock_truncate},
};

int feature_probe(enum feature_id id)
{
    pid_t child = fork();
    int status;

    if (child == 0)
        _exit(-features[id].probe());
    if (child < 0 || waitpid(child, &status, 0) < 0)
        return -errno;
    /* Some filters kill instead of refusing. */
    return WIFEXITED(status) ? -WEXITSTATUS(status) : -EPERM;
}

const char *feature_explain(enum feature_id id, int error)
{
    if (id == FEATURE_SUPERVISOR && error == -EBUSY)
        return "there is another supervisor already";
    if (id == FEATURE_PROC)
        return "not mounted for this process";
    switch (-error) {
    case EPERM:
    case EACCES:
        return "not permitted here";
    case ENOSYS:
    case EINVAL:
        return "not offered by this kernel or container";
    case EOPNOTSUPP:
        return "switched off in this kernel";
    default:
        return error_text(-error);
    }
}

static bool yama_forbids_descendants(void)
{
    AUTO_CLOSE int fd = sys_open("/proc/sys/kernel/yama/ptrace_scope", O_RDONLY, 0);
    char digit = '0';

    if (fd >= 0)
        sys_read_all(fd, &digit, 1);
    if (digit - '0' == YAMA_ADMINISTRATOR_ONLY)
        return !(remote_capabilities(0) & 1ULL << CAP_SYS_PTRACE);
    return digit - '0' >= YAMA_NOBODY;
}

int feature_lacking_for_supervisor(void)
{
    if (probe_proc() < 0)
        return FEATURE_PROC;
    return yama_forbids_descendants() ? FEATURE_MEMORY : -1;
}
