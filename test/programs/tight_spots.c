/* Scenarios that use $V/f from where a preloaded library most easily does harm. */
#include "support/scenario.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

enum {
    SMALL_STACK = 8192,
    GUARD = 1 << 16
};

static const char *file, *roundabout, *script;

static bool can_read(const char *path)
{
    int fd = open(path, O_RDONLY);
    char byte;
    bool readable = fd >= 0 && read(fd, &byte, 1) == 1;

    return fd >= 0 && close(fd) == 0 && readable;
}

/* The plain way, the way through a symlink and `..`, and an exec that needs an interpreter. */
static void open_and_exec(void)
{
    static struct stat st;

    if (can_read(file) && can_read(roundabout) && stat(roundabout, &st) == 0)
        execv(script, (char *[]){"script", "from a small stack", NULL});
    _exit(1);
}

static stack_t guarded_stack(size_t size)
{
    char *area =
        mmap(NULL, GUARD + size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    mprotect(area, GUARD, PROT_NONE);
    return (stack_t){.ss_sp = area + GUARD, .ss_size = size};
}

static void small_stack(void)
{
    ucontext_t context;

    getcontext(&context);
    context.uc_stack = guarded_stack(SMALL_STACK);
    makecontext(&context, open_and_exec, 0);
    setcontext(&context);
}

static void exec_in_handler(int number)
{
    (void)number;
    open_and_exec();
}

static void signal_stack(void)
{
    stack_t stack = guarded_stack(SMALL_STACK + sysconf(_SC_MINSIGSTKSZ));

    sigaltstack(&stack, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = exec_in_handler, .sa_flags = SA_ONSTACK},
              NULL);
    raise(SIGUSR1);
}

static void vfork_child(void)
{
    int directory = open(in_tree("d"), O_RDONLY), variables = 0;
    char **environment = environ, cwd[PATH_MAX];

    while (environ[variables])
        variables++;
    /* NOLINTBEGIN(clang-analyzer-unix.Vfork): shells and runtimes do all this in such a child. */
    if (vfork() == 0) {
        if (fchdir(directory) == 0 && close(directory) == 0 && open("/", O_RDONLY) == directory)
            execle("/bin/pwd", "pwd", NULL, (char *[]){NULL});
        _exit(1);
    }
    /* NOLINTEND(clang-analyzer-unix.Vfork) */
    wait(NULL);
    puts(getcwd(cwd, sizeof cwd));
    SHOW(can_read("f"));
    SHOW(faccessat(directory, "../f", R_OK, 0));
    SHOW(open("f", O_RDONLY));
    SHOW(close(directory));
    SHOW(environ == environment && environ[variables - 1] && !environ[variables]);
}

static atomic_int failures;
static atomic_bool finished;

static void open_once(const char *path)
{
    errno = EDOM;
    failures += !can_read(path) || errno != EDOM;
}

static void open_in_handler(int number)
{
    int saved_errno = errno;

    (void)number;
    open_once(roundabout);
    errno = saved_errno;
}

static void *keep_opening(void *path)
{
    while (!finished)
        open_once(path);
    return NULL;
}

static void threads_forks_and_signals(void)
{
    pthread_t threads[2];

    sigaction(SIGALRM, &(struct sigaction){.sa_handler = open_in_handler}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    pthread_create(&threads[0], NULL, keep_opening, (void *)file);
    pthread_create(&threads[1], NULL, keep_opening, (void *)roundabout);
    for (int i = 0; i < 40; i++) {
        pid_t child = fork();
        int status = -1;

        if (child == 0)
            _exit(!can_read(roundabout));
        TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
        failures += status != 0;
    }
    finished = true;
    for (int i = 0; i < COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    SHOW(failures);
}

static void *open_fifo(void *thread_id)
{
    *(atomic_int *)thread_id = gettid();
    open(in_tree("fifo"), O_RDONLY);
    return NULL;
}

static bool is_asleep(pid_t thread)
{
    char path[64], state = 0;
    FILE *status;

    snprintf(path, sizeof path, "/proc/self/task/%d/stat", thread);
    if ((status = fopen(path, "r"))) {
        fscanf(status, "%*d %*s %c", &state);
        fclose(status);
    }
    return state == 'S';
}

/* Under --max-fds 8, reservations that cancelled opens kept would soon give EMFILE. */
static void cancelled_open(void)
{
    for (int i = 0; i < 10; i++) {
        atomic_int thread_id = 0;
        pthread_t thread;
        void *result;

        pthread_create(&thread, NULL, open_fifo, &thread_id);
        for (int tries = 0; tries < 1000 && !is_asleep(thread_id); tries++)
            usleep(1000);
        pthread_cancel(thread);
        pthread_join(thread, &result);
        failures += result != PTHREAD_CANCELED;
    }
    SHOW(failures);
    for (int i = 0; i < 5; i++)
        SHOW(open(file, O_RDONLY));
}

static void try_pointer(const char *path)
{
    struct stat st;
    char text[8];

    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): NULL is one of the bad pointers. */
    SHOW(open(path, O_RDONLY));
    SHOW(stat(path, &st));
    SHOW(access(path, F_OK));
    SHOW(readlink(path, text, sizeof text));
    SHOW(mkdir(path, 0700));
    SHOW(rename(file, path));
    SHOW(symlink(path, in_tree("new")));
    SHOW(chdir(path));
    SHOW(execv(path, (char *[]){"name", NULL}));
    SHOW_POINTER(fopen(path, "r"));
}

static void wild_pointers(void)
{
    size_t page = (size_t)getpagesize();
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    char *none = pages + page;

    mprotect(none, page, PROT_NONE);
    try_pointer(NULL);
    try_pointer((char *)1);
    try_pointer((char *)-1);
    try_pointer(none);
    try_pointer(memset(none - 4, '/', 4));
    SHOW(access(memcpy(none - strlen(file) - 1, file, strlen(file) + 1), F_OK));
    SHOW(stat(file, (struct stat *)none));
    SHOW(readlink(in_tree("link"), none, 100));
    SHOW(readlink("/proc/self/cwd", none, 100));
    SHOW_POINTER(getcwd(none, 1000));
    SHOW(execv(script, (char **)none));
    SHOW(execve("/bin/true", (char *[]){"true", NULL}, (char *[]){none, NULL}));
    munmap(pages, page);
    try_pointer(none - strlen(file) - 1);
}

static void nameless_file(void)
{
    struct stat st;
    int fd = SHOW(open(in_tree("d"), O_TMPFILE | O_WRONLY, 0640));

    SHOW(fstat(fd, &st) ?: st.st_mode & 0777);
    SHOW(dup2(fd, 9));
    SHOW(linkat(AT_FDCWD, "/proc/self/fd/9", AT_FDCWD, in_tree("new"), AT_SYMLINK_FOLLOW));
    SHOW(unlink(in_tree("new")));
}

/* The last open draws a finding, whose text must not land in $V/own. */
static void take_every_descriptor(bool standard_error_too)
{
    struct rlimit limit;
    struct stat st;
    int own;

    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    close_range(3, ~0U, 0);
    if (standard_error_too)
        close(STDERR_FILENO);
    own = SHOW(open(in_tree("own"), O_WRONLY | O_CREAT | O_TRUNC, 0600));
    for (int fd = 3; fd < 1024; fd++)
        dup2(own, fd);
    close(1023);
    SHOW(can_read(roundabout));
    SHOW(open(file, O_RDONLY | O_APPEND));
    SHOW(fstat(own, &st) ?: st.st_size);
}

static void crowded_descriptors(void)
{
    take_every_descriptor(false);
}

static void closed_standard_error(void)
{
    take_every_descriptor(true);
}

/* msync refuses to invalidate a page that is locked. */
static bool is_locked(const void *address)
{
    uintptr_t page = (uintptr_t)address & -(uintptr_t)getpagesize();

    return msync((void *)page, 1, MS_INVALIDATE) < 0 && errno == EBUSY;
}

static void show_locks(void)
{
    void *fresh = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    SHOW(is_locked(&fresh) && is_locked(&file) && is_locked(file) && is_locked(stdout));
    SHOW(is_locked(fresh));
    SHOW(can_read(roundabout));
}

static void locked_memory(void)
{
    struct rlimit limit;

    getrlimit(RLIMIT_MEMLOCK, &limit);
    /* The usual limit; an older system's 64 KiB is too little for any program. */
    limit.rlim_cur = limit.rlim_max < 8 << 20 ? limit.rlim_max : 8 << 20;
    setrlimit(RLIMIT_MEMLOCK, &limit);
    SHOW(mlockall(MCL_CURRENT | MCL_FUTURE));
    show_locks();
    SHOW(syscall(SYS_mlockall, MCL_CURRENT));
    show_locks();
    SHOW(munlockall());
    SHOW(mlockall(0));
    SHOW(mmap(NULL, limit.rlim_cur, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
    SHOW(mlockall(MCL_CURRENT));
    show_locks();
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        SCENARIO(small_stack),           SCENARIO(signal_stack),
        SCENARIO(vfork_child),           SCENARIO(threads_forks_and_signals),
        SCENARIO(cancelled_open),        SCENARIO(wild_pointers),
        SCENARIO(nameless_file),         SCENARIO(crowded_descriptors),
        SCENARIO(closed_standard_error), SCENARIO(locked_memory),
    };

    file = strdup(in_tree("f"));
    roundabout = strdup(in_tree("d/../link"));
    script = strdup(in_tree("bin/script"));
    return act_scenario(scenarios, COUNT(scenarios), argc > 1 ? argv[1] : NULL);
}
