/* Draws findings in the circumstances that are hard for whoever records them. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *argument = "victim";

static int empty_it(const char *path)
{
    int fd = open(path, O_RDONLY | O_TRUNC); /* the mistake */

    return fd < 0 ? -errno : close(fd);
}

static int from_left(void)
{
    return empty_it(argument); /* the left caller */
}

static int from_right(void)
{
    return empty_it("other"); /* the right caller */
}

static int once(void)
{
    return from_left() != 0;
}

static int both(void)
{
    int left = from_left(), right = from_right();

    printf("%d %d\n", left, right);
    return 0;
}

/* Prints how many pages the process first touched after its tenth finding. */
static int repeat(void)
{
    struct rusage early = {0}, late;
    char path[32];

    for (long i = 0, count = strtol(argument, NULL, 10); i < count; i++) {
        snprintf(path, sizeof path, "/%lx", i);
        empty_it(path);
        if (i == 10)
            getrusage(RUSAGE_SELF, &early);
    }
    getrusage(RUSAGE_SELF, &late);
    printf("%ld\n", late.ru_minflt - early.ru_minflt);
    return 0;
}

static int crowd(void)
{
    char path[3000];
    int status, failures = 0;

    memset(path, '/', sizeof path);
    for (int child = 0; child < 64; child++) {
        if (fork() != 0)
            continue;
        for (int i = 0; i < 20; i++) {
            snprintf(path + sizeof path - 32, 32, "missing-%d", i);
            empty_it(path);
        }
        _exit(0);
    }
    while (wait(&status) > 0)
        failures += status != 0;
    return failures;
}

static int killed(void)
{
    from_left();
    return raise(SIGKILL);
}

static int close_twice(void)
{
    int fd = open(argument, O_RDONLY); /* the opening */

    close(fd); /* the first close */
    close(fd); /* the second close */
    return 0;
}

static int close_twice_and_die(void)
{
    close_twice();
    return raise(SIGKILL);
}

static int in_another_directory(void)
{
    int fd = openat(open("folder", O_RDONLY), argument, O_RDONLY);

    if (write(fd, "x", 1) >= 0)
        return 1;
    close(fd);
    return close(fd) == 0;
}

static int without_descriptors(void)
{
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 3});
    return from_left() != -EMFILE || fcntl(0, F_GETFD) < 0 || wait(NULL) >= 0;
}

static int own_file_as_2(void)
{
    dup2(open("data", O_WRONLY | O_CREAT, 0644), 2);
    return once();
}

/* Its standard error is a pipe, whose reader has gone once standard input ends. */
static int after_input(void)
{
    sigset_t pending;

    while (getchar() != EOF)
        continue;
    return once() || sigpending(&pending) < 0 || sigismember(&pending, SIGPIPE);
}

static void on_signal(int signal)
{
    (void)signal;
    from_left();
}

static int in_handler(void)
{
    static char stack[16384];

    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_ONSTACK}, NULL);
    return raise(SIGUSR1); /* the interrupted call */
}

static void *thread_main(void *unused)
{
    for (int i = 0; i < 100; i++)
        from_left();
    return unused;
}

static int in_threads(void)
{
    pthread_t threads[8];
    pthread_attr_t small;

    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, (size_t)sysconf(_SC_THREAD_STACK_MIN));
    for (int i = 0; i < 8; i++)
        pthread_create(&threads[i], &small, thread_main, NULL);
    for (int i = 0; i < 8; i++)
        pthread_join(threads[i], NULL);
    return 0;
}

static int between_lines(void)
{
    fputs("before\n", stderr);
    errno = EDOM;
    from_left();
    fputs(errno == EDOM ? "after\n" : "errno has changed\n", stderr);
    return 0;
}

static int removing_itself(void)
{
    return unlink(program_invocation_name) < 0 || once();
}

static int with_bad_pointer(void)
{
    return empty_it((const char *)8) != -EFAULT;
}

#define MODE(name)  \
    {               \
#name, name \
    }
static const struct {
    const char *name;
    int (*run)(void);
} modes[] = {
    MODE(once),
    MODE(both),
    MODE(repeat),
    MODE(crowd),
    MODE(killed),
    MODE(close_twice),
    MODE(close_twice_and_die),
    MODE(in_another_directory),
    MODE(without_descriptors),
    MODE(own_file_as_2),
    MODE(after_input),
    MODE(in_handler),
    MODE(in_threads),
    MODE(between_lines),
    MODE(removing_itself),
    MODE(with_bad_pointer),
};

int main(int argc, char **argv)
{
    if (argc > 2)
        argument = argv[2];
    for (size_t i = 0; argc > 1 && i < sizeof modes / sizeof modes[0]; i++)
        if (strcmp(modes[i].name, argv[1]) == 0)
            return modes[i].run();
    return 2;
}
