/* dialect_scenes NAME: follows one of the flags that Linux lacks. Aborts at what is wrong. */
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <error.h>
#include <locale.h>
#include <openshim/fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define MUST(condition) \
    ((condition)        \
         ? (void)0      \
         : (fprintf(stderr, "line %d: %s (errno %d)\n", __LINE__, #condition, errno), abort()))

enum {
    RACERS = 6,
    ROUNDS = 100,
    SCANNED_FDS = 32
};

int __xpg_strerror_r(int error, char *buffer, size_t size);

static char *self;
static atomic_bool done;
static volatile sig_atomic_t signals;

static void count_signal(int number)
{
    (void)number;
    signals++;
}

static int wait_for(pid_t child)
{
    int status;

    MUST(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status);
}

static bool is_open(int fd)
{
    return fcntl(fd, F_GETFD) >= 0;
}

static bool is_inherited(int fd)
{
    pid_t child = fork();

    if (child == 0)
        _exit(is_open(fd));
    return wait_for(child);
}

static off_t size_of(const char *name)
{
    struct stat st;

    MUST(stat(name, &st) == 0);
    return st.st_size;
}

static void in_racers(void (*race)(void))
{
    pid_t children[RACERS];

    for (int i = 0; i < RACERS; i++) {
        if ((children[i] = fork()) == 0) {
            race();
            _exit(0);
        }
    }
    for (int i = 0; i < RACERS; i++)
        MUST(wait_for(children[i]) == 0);
}

/* Locks. */

static void count_up(void)
{
    for (int round = 0; round < ROUNDS; round++) {
        int fd = open("counter", O_RDWR | O_CREAT | O_EXLOCK, 0644), count = 0;

        MUST(pread(fd, &count, sizeof count, 0) >= 0);
        count++;
        sched_yield();
        MUST(pwrite(fd, &count, sizeof count, 0) == sizeof count && close(fd) == 0);
    }
}

static void counter(void)
{
    int count;

    in_racers(count_up);
    MUST(read(open("counter", O_RDONLY), &count, sizeof count) == sizeof count);
    MUST(count == RACERS * ROUNDS);
}

/* Whoever gets in second, even with a plain flock, must find what the creator wrote. */
static void create_or_follow(void)
{
    for (int round = 0; round < ROUNDS; round++) {
        char name[32];
        int fd;

        snprintf(name, sizeof name, "race-%d", round);
        fd = open(name, O_RDWR | O_CREAT | O_EXCL | O_EXLOCK | O_NONBLOCK, 0644);
        if (fd >= 0) {
            MUST(write(fd, "x", 1) == 1);
        } else {
            MUST(errno == EEXIST && flock(fd = open(name, O_RDONLY), LOCK_EX) == 0);
            MUST(size_of(name) == 1);
        }
        close(fd);
    }
}

static void creators(void)
{
    in_racers(create_or_follow);
}

static int hold_lock(void)
{
    int fd = open("data", O_RDWR | O_CREAT | O_EXLOCK, 0644);

    MUST(write(fd, "kept", 4) == 4);
    return fd;
}

/* Returns once the kernel lists somebody as waiting for the lock on `fd`. */
static void await_waiter(int fd)
{
    char line[256], inode[32];
    struct stat st;

    MUST(fstat(fd, &st) == 0);
    snprintf(inode, sizeof inode, ":%lu ", (unsigned long)st.st_ino);
    for (bool found = false; !found; usleep(1000)) {
        FILE *locks = fopen("/proc/locks", "r");

        MUST(locks);
        while (fgets(line, sizeof line, locks))
            found |= strstr(line, "->") && strstr(line, inode);
        fclose(locks);
    }
}

static void *open_locked(void *unused)
{
    (void)unused;
    return (void *)(long)open("data", O_WRONLY | O_TRUNC | O_EXLOCK);
}

static int count_descriptors(void)
{
    int count = 0;

    for (int fd = 0; fd < SCANNED_FDS; fd++)
        count += is_open(fd);
    return count;
}

static void lock_waits(void)
{
    int holder = hold_lock();
    pthread_t thread;
    void *fd;

    MUST(pthread_create(&thread, NULL, open_locked, NULL) == 0);
    await_waiter(holder);
    MUST(size_of("data") == 4 && close(holder) == 0);
    MUST(pthread_join(thread, &fd) == 0 && (long)fd >= 0 && size_of("data") == 0);
    MUST(is_inherited((int)(long)fd));
}

static void lock_interrupted(void)
{
    int before = (hold_lock(), count_descriptors());

    sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_signal}, NULL);
    MUST(setitimer(ITIMER_REAL, &(struct itimerval){{0, 30000}, {0, 30000}}, NULL) == 0);
    MUST((long)open_locked(NULL) < 0 && errno == EINTR);
    MUST(setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL) == 0);
    MUST(size_of("data") == 4 && count_descriptors() == before);
}

static void lock_cancelled(void)
{
    int holder = hold_lock(), before = count_descriptors();
    pthread_t thread;
    pid_t child;
    void *result;

    MUST(pthread_create(&thread, NULL, open_locked, NULL) == 0);
    await_waiter(holder);
    if ((child = fork()) == 0)
        _exit(count_descriptors());
    MUST(wait_for(child) == before);
    MUST(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0);
    MUST(result == PTHREAD_CANCELED && size_of("data") == 4 && count_descriptors() == before);
}

/* Close-on-fork. Every descriptor of the file "secret" has that flag. */

static int open_secret(void)
{
    int fd = open("secret", O_RDWR | O_CREAT | O_CLOFORK, 0644);

    MUST(fd >= 0);
    return fd;
}

static bool holds(const char *name)
{
    struct stat file, st;

    MUST(stat(name, &file) == 0);
    for (int fd = 3; fd < SCANNED_FDS; fd++)
        if (fstat(fd, &st) == 0 && st.st_dev == file.st_dev && st.st_ino == file.st_ino)
            return true;
    return false;
}

static void lacks_secret(void)
{
    MUST(!holds("secret"));
}

static void check_children(bool through_shell)
{
    char *arguments[] = {self, "lacks_secret", NULL}, command[4096];
    pid_t child;
    FILE *output;

    if ((child = fork()) == 0)
        _exit(holds("secret"));
    MUST(wait_for(child) == 0);
    /* NOLINTNEXTLINE(clang-analyzer-security.insecureAPI.vfork): it is what is being tested */
    if ((child = vfork()) == 0) {
        execv(self, arguments);
        _exit(127);
    }
    MUST(wait_for(child) == 0);
    MUST(posix_spawn(&child, self, NULL, NULL, arguments, environ) == 0 && wait_for(child) == 0);
    if (!through_shell)
        return;
    snprintf(command, sizeof command, "'%s' lacks_secret", self);
    MUST(system(command) == 0 && (output = popen(command, "r")) && pclose(output) == 0);
}

static void clofork_children(void)
{
    int fd = open_secret();

    check_children(true);
    MUST(fcntl(fd, F_GETFD) == FD_CLOFORK && write(fd, "x", 1) == 1);
}

static void *churn(void *which)
{
    while (!done) {
        int fd = open_secret(), copy = fcntl(fd, F_DUPFD_CLOFORK, 0);
        FILE *stream = which ? fdopen(fd, "r") : NULL;

        MUST(copy >= 0 && dup3(fd, copy, O_CLOFORK) == copy && close(copy) == 0);
        MUST((stream ? fclose(stream) : close(fd)) == 0);
        /* The same numbers, without the flag, must not be taken for marked. */
        fd = open("/dev/null", O_RDONLY);
        MUST(fcntl(fd, F_GETFD) == 0 && close(fd) == 0);
    }
    return NULL;
}

static void *spawn_children(void *unused)
{
    for (int round = 0; round < ROUNDS / 4; round++)
        check_children(false);
    return unused;
}

static void clofork_threads(void)
{
    pthread_t threads[3];

    close(open_secret());
    MUST(pthread_create(&threads[0], NULL, spawn_children, NULL) == 0);
    MUST(pthread_create(&threads[1], NULL, churn, NULL) == 0);
    MUST(pthread_create(&threads[2], NULL, churn, "with streams") == 0);
    spawn_children(NULL);
    pthread_join(threads[0], NULL);
    done = true;
    pthread_join(threads[1], NULL);
    pthread_join(threads[2], NULL);
}

static void *read_fifo(void *unused)
{
    (void)unused;
    return (void *)(long)open("secret", O_RDONLY | O_CLOFORK);
}

/* The reader's open returns just as the main thread forks. */
static void clofork_fifo(void)
{
    MUST(mkfifo("secret", 0644) == 0);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_t thread;
        pid_t child;
        void *reader;
        int writer;

        MUST(pthread_create(&thread, NULL, read_fifo, NULL) == 0);
        MUST(is_inherited(0) && (writer = open("secret", O_WRONLY)) >= 0);
        if ((child = fork()) == 0)
            _exit(close(writer) < 0 || holds("secret"));
        MUST(wait_for(child) == 0 && pthread_join(thread, &reader) == 0);
        MUST(fcntl((int)(long)reader, F_GETFD) == FD_CLOFORK);
        MUST(close((int)(long)reader) == 0 && close(writer) == 0);
    }
}

static void clofork_fcntl(void)
{
    int fd = open_secret(), ends[2];

    MUST(is_inherited(dup(fd)) && is_inherited(fcntl(fd, F_DUPFD, 0)));
    MUST(fcntl(fd, F_DUPFD_CLOFORK, 20) == 20 && !is_inherited(20));
    MUST(dup2(20, 20) == 20 && dup2(-1, 20) < 0 && dup3(-1, 20, 0) < 0 && !is_inherited(20));
    MUST(dup2(fd, 20) == 20 && is_inherited(20));
    MUST(dup3(fd, 20, O_CLOFORK | O_CLOEXEC) == 20);
    MUST(fcntl(20, F_GETFD) == (FD_CLOFORK | FD_CLOEXEC));
    MUST(dup3(fd, 20, 0) == 20 && is_inherited(20));
    MUST(fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 && is_inherited(fd));
    MUST(fcntl(fd, F_SETFD, FD_CLOFORK) == 0 && !is_inherited(fd));
    MUST(fcntl(21, F_SETFD, FD_CLOFORK) < 0 && errno == EBADF);
    MUST(pipe2(ends, O_CLOFORK) == 0 && !is_inherited(ends[0]) && !is_inherited(ends[1]));
}

/* All eventfds share one inode, so only a seen close can end the mark. */
static void clofork_reuse(void)
{
    int fd = eventfd(0, 0);

    MUST(fcntl(fd, F_SETFD, FD_CLOFORK) == 0 && close(fd) == 0);
    MUST(eventfd(0, 0) == fd && is_inherited(fd));
    MUST(fcntl(fd, F_SETFD, FD_CLOFORK) == 0);
    closefrom(fd);
    MUST(eventfd(0, 0) == fd && is_inherited(fd));
    MUST(fcntl(fd, F_SETFD, FD_CLOFORK) == 0 && syscall(SYS_close, fd) == 0);
    MUST(eventfd(0, 0) == fd && is_inherited(fd) && close(fd) == 0);
    MUST(open(".", O_RDONLY | O_CLOFORK) == fd && closedir(fdopendir(fd)) == 0);
    MUST(dirfd(opendir(".")) == fd && is_inherited(fd));
}

/* A seeded walk through everything that sets or clears the flag, against a model. */
static void clofork_model(void)
{
    bool live[SCANNED_FDS] = {0}, marked[SCANNED_FDS] = {0};
    unsigned seed = 5;

    for (int step = 0; step < 20 * ROUNDS; step++) {
        int from = 3 + rand_r(&seed) % 8, to = 3 + rand_r(&seed) % 8, made = -1;
        int action = rand_r(&seed) % 7;
        bool flag = rand_r(&seed) % 2;

        if (action == 0)
            made = open("/dev/null", O_RDONLY | (flag ? O_CLOFORK : 0));
        else if (action == 1)
            made = fcntl(from, flag ? F_DUPFD_CLOFORK : F_DUPFD, to);
        else if (action == 2)
            made = dup3(from, to, flag ? O_CLOFORK : 0);
        else if (action == 3)
            made = fcntl(to, F_SETFD, flag ? FD_CLOFORK : 0) == 0 ? to : -1;
        else if (close(to) == 0)
            live[to] = false;
        if (made > 10)
            close(made);
        else if (made >= 0)
            live[made] = true, marked[made] = flag;
        MUST(fcntl(to, F_GETFD) == (!live[to] ? -1 : marked[to] ? FD_CLOFORK : 0));
        MUST(step % 20 || is_inherited(from) == (live[from] && !marked[from]));
    }
}

static void after_exec(void)
{
    MUST(fcntl(3, F_GETFD) == FD_CLOFORK && !is_inherited(3));
    MUST((fcntl(4, F_GETFL) & (O_SEARCH | O_PATH | O_ACCMODE)) == O_SEARCH);
    MUST((fcntl(dup(4), F_GETFL) & O_SEARCH) == O_SEARCH);
    MUST(close(4) == 0 && pipe((int[2]){0}) == 0 && !(fcntl(4, F_GETFL) & O_EXEC));
}

static void across_exec(void)
{
    MUST(open_secret() == 3 && open(".", O_SEARCH) == 4);
    execl(self, self, "after_exec", (char *)NULL);
    MUST(false);
}

/* Status flags. */

static bool raises_sigpipe(int fd)
{
    signals = 0;
    MUST(write(fd, "x", 1) < 0 && errno == EPIPE);
    MUST(writev(fd, &(struct iovec){"x", 1}, 1) < 0 && errno == EPIPE);
    return signals;
}

static int broken_pipe(int flags)
{
    int ends[2];

    signal(SIGPIPE, count_signal);
    MUST(pipe2(ends, flags) == 0 && close(ends[0]) == 0);
    return ends[1];
}

static void nosigpipe_after_exec(void)
{
    MUST(fcntl(4, F_GETNOSIGPIPE) == 1 && !raises_sigpipe(4));
}

static void nosigpipe_shared(void)
{
    int fd = broken_pipe(0), copy = dup(fd);
    pid_t child;

    MUST(fcntl(fd, F_GETNOSIGPIPE) == 0 && raises_sigpipe(fd));
    if ((child = fork()) == 0)
        _exit(fcntl(fd, F_SETNOSIGPIPE, 1));
    MUST(wait_for(child) == 0 && fcntl(copy, F_GETNOSIGPIPE) == 1 && !raises_sigpipe(copy));
    MUST(fcntl(fd, F_GETFL) == (O_WRONLY | O_NOSIGPIPE));
    MUST(fcntl(copy, F_SETFL, O_ALT_IO) == 0 && raises_sigpipe(fd));
    MUST(fcntl(fd, F_GETFL) == (O_WRONLY | O_ALT_IO));
    MUST(fcntl(fd, F_SETFL, O_NOSIGPIPE) == 0 && fcntl(copy, F_GETFL) == (O_WRONLY | O_NOSIGPIPE));
    MUST(fcntl(20, F_GETNOSIGPIPE) < 0 && errno == EBADF);
    execl(self, self, "nosigpipe_after_exec", (char *)NULL);
    MUST(false);
}

static void nosigpipe_signals(void)
{
    static char plenty[1 << 20];
    int fd = broken_pipe(O_NOSIGPIPE), ends[2];
    sigset_t set;

    /* One that was pending already is not the write's to take. */
    sigemptyset(&set);
    sigaddset(&set, SIGPIPE);
    MUST(sigprocmask(SIG_BLOCK, &set, NULL) == 0 && !raises_sigpipe(fd));
    MUST(sigprocmask(SIG_UNBLOCK, &set, NULL) == 0 && signals == 0);
    MUST(sigprocmask(SIG_BLOCK, &set, NULL) == 0 && raise(SIGPIPE) == 0 && !raises_sigpipe(fd));
    MUST(sigprocmask(SIG_UNBLOCK, &set, NULL) == 0 && signals == 1);
    /* A reader that leaves midway: the write returns a count, and Linux still signals. */
    signals = 0;
    MUST(pipe2(ends, O_NOSIGPIPE) == 0);
    if (fork() == 0)
        _exit(read(ends[0], plenty, 1) != 1);
    MUST(close(ends[0]) == 0 && write(ends[1], plenty, sizeof plenty) > 0 && signals == 0);
}

static void commands_are_unknown(void)
{
    MUST(fcntl(0, F_GETNOSIGPIPE) < 0 && errno == EINVAL);
    MUST(fcntl(0, F_DUPFD_CLOFORK, 0) < 0 && errno == EINVAL);
    MUST(dup3(0, 9, O_CLOFORK) < 0 && errno == EINVAL);
    MUST(pipe2((int[2]){0}, O_CLOFORK) < 0 && errno == EINVAL);
    MUST(fcntl(0, F_SETFD, FD_CLOFORK) == 0 && is_inherited(0));
}

static void messages(void)
{
    locale_t locale = newlocale(LC_ALL_MASK, "C", NULL);
    char buffer[64];

    printf("%s\n", strerror(EFTYPE));
    printf("%s\n", strerror_l(EFTYPE, locale));
    printf("%s\n", strerror_r(EFTYPE, buffer, sizeof buffer));
    __xpg_strerror_r(EFTYPE, buffer, sizeof buffer);
    printf("%s\n%s\n", buffer, strerror(ENOENT));
    errno = EFTYPE;
    perror("perror");
    errno = EFTYPE;
    perror(NULL);
    errno = EFTYPE;
    warn("warn %d", 1);
    error(0, EFTYPE, "error %300d", 2);
    error(0, ENOENT, "error %d", 3);
    freelocale(locale);
    errno = EFTYPE;
    err(3, NULL);
}

#define SCENE(function)                      \
    {                                        \
        .name = #function, .run = (function) \
    }
static const struct {
    const char *name;
    void (*run)(void);
} scenes[] = {
    SCENE(counter),           SCENE(creators),
    SCENE(lock_waits),        SCENE(lock_interrupted),
    SCENE(lock_cancelled),    SCENE(lacks_secret),
    SCENE(clofork_children),  SCENE(clofork_threads),
    SCENE(clofork_fifo),      SCENE(clofork_fcntl),
    SCENE(clofork_reuse),     SCENE(clofork_model),
    SCENE(after_exec),        SCENE(across_exec),
    SCENE(nosigpipe_shared),  SCENE(nosigpipe_after_exec),
    SCENE(nosigpipe_signals), SCENE(commands_are_unknown),
    SCENE(messages),
};

int main(int argc, char **argv)
{
    self = argv[0];
    for (size_t i = 0; argc == 2 && i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(scenes[i].name, argv[1]) == 0) {
            scenes[i].run();
            return 0;
        }
    }
    return 2;
}
