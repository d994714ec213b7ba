/* signal_scenes SCENE [PATH]: meets signals in a set way, and says what it saw. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    ROUNDS = 500
};

static const char *path;
static volatile sig_atomic_t ticks;
static int ticked[2];

static void tick(int number __attribute__((unused)))
{
    if (++ticks == 3)
        write(ticked[1], "", 1);
}

static void start_timer(int flags, long microseconds)
{
    struct timeval interval = {.tv_usec = microseconds};

    pipe(ticked);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = tick, .sa_flags = flags}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){interval, interval}, NULL);
}

/* Real-time signals queue, so a duplicate would show. Each comes before any of the next number. */
static int count_signals(void)
{
    siginfo_t info;
    sigset_t wanted;

    sigemptyset(&wanted);
    sigaddset(&wanted, SIGRTMIN);
    sigaddset(&wanted, SIGRTMIN + 1);
    sigprocmask(SIG_BLOCK, &wanted, NULL);
    puts("ready");
    while (sigwaitinfo(&wanted, &info) == SIGRTMIN)
        printf("signal %d\n", info.si_code == SI_QUEUE ? info.si_value.sival_int : 0);
    return 0;
}

static int interrupt_open(int flags)
{
    start_timer(0, 50000);
    puts(open(path, flags) < 0 ? strerrorname_np(errno) : "opened");
    return 0;
}

static int interrupt_reader(void)
{
    return interrupt_open(O_RDONLY);
}

static int interrupt_writer(void)
{
    return interrupt_open(O_WRONLY);
}

/* The writer comes only after the handler has run three times. */
static int restart_open(void)
{
    char byte;

    start_timer(SA_RESTART, 30000);
    if (fork() == 0)
        _exit(read(ticked[0], &byte, 1) != 1 || open(path, O_WRONLY) < 0);
    puts(open(path, O_RDONLY) < 0 ? strerrorname_np(errno) : "opened");
    return 0;
}

/* Each call must be made exactly once, and leave the signal mask alone. */
static int work_under_timer(void)
{
    char name[32], here[4096];
    sigset_t mask;

    start_timer(SA_RESTART, 1000);
    for (int i = 0; i < ROUNDS; i++) {
        snprintf(name, sizeof name, "%d", i);
        if (chdir(path) < 0 || mkdir(name, 0777) < 0 || chdir(name) < 0 ||
            close(open("file", O_WRONLY | O_CREAT | O_EXCL, 0666)) < 0 ||
            !getcwd(here, sizeof here) || strncmp(here, path, strlen(path)) != 0) {
            printf("round %d: %s\n", i, strerrorname_np(errno));
            return 1;
        }
    }
    sigemptyset(&mask);
    sigprocmask(SIG_BLOCK, NULL, &mask);
    puts(sigisemptyset(&mask) && ticks > 0 ? "done" : "signals were blocked");
    return 0;
}

static void *exec_path(void *unused)
{
    execl(path, "echo", "replaced", (char *)NULL);
    return unused;
}

static int exec_from_thread(void)
{
    pthread_t thread;

    pthread_create(&thread, NULL, exec_path, NULL);
    pthread_join(thread, NULL);
    return 1;
}

/* Children are killed at all points of a call that is being made for them through ptrace. */
static int kill_busy_children(void)
{
    for (int i = 0; i < 50; i++) {
        pid_t child = fork();
        int status;

        while (child == 0)
            if (chdir(path) < 0)
                _exit(1);
        usleep(500 + 37 * i);
        if (kill(child, SIGKILL) < 0 || waitpid(child, &status, 0) < 0 || status != SIGKILL)
            return 1;
    }
    puts("reaped");
    return 0;
}

static int ask_parent_to_trace(void)
{
    signal(SIGUSR1, SIG_IGN);
    ptrace(PTRACE_TRACEME, 0, 0, 0);
    raise(SIGUSR1);
    puts("went on");
    return 0;
}

static const struct {
    const char *name;
    int (*play)(void);
} scenes[] = {
    {"count", count_signals},
    {"interrupt", interrupt_reader},
    {"interrupt-writer", interrupt_writer},
    {"restart", restart_open},
    {"timer", work_under_timer},
    {"thread-exec", exec_from_thread},
    {"kill", kill_busy_children},
    {"traceme", ask_parent_to_trace},
};

int main(int count, char **words)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    path = words[count - 1];
    for (size_t i = 0; count > 1 && i < sizeof scenes / sizeof *scenes; i++)
        if (strcmp(words[1], scenes[i].name) == 0)
            return scenes[i].play();
    return 2;
}
