/* dialect_scenes NAME: follows a flag or EFTYPE beyond the open. Aborts at what is wrong. */
#include "support/dialect_program.h"

#include <dirent.h>
#include <err.h>
#include <error.h>
#include <locale.h>
#include <pthread.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <sys/uio.h>

int __xpg_strerror_r(int error, char *buffer, size_t size);

static char *self;
static atomic_bool done;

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

static void exec_again(void)
{
    execl(self, self, "after_exec", (char *)NULL);
    MUST(false);
}

static void across_exec(void)
{
    MUST(open_secret() == 3 && open(".", O_SEARCH) == 4);
    execl(self, self, "exec_again", (char *)NULL);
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

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {
        SCENE(lacks_secret),         SCENE(clofork_children),
        SCENE(clofork_threads),      SCENE(clofork_fifo),
        SCENE(clofork_fcntl),        SCENE(clofork_reuse),
        SCENE(clofork_model),        SCENE(after_exec),
        SCENE(across_exec),          SCENE(nosigpipe_shared),
        SCENE(nosigpipe_after_exec), SCENE(nosigpipe_signals),
        SCENE(commands_are_unknown), SCENE(messages),
        SCENE(exec_again),
    };

    self = argv[0];
    return play_scene(scenes, LENGTH(scenes), argc == 2 ? argv[1] : NULL);
}
