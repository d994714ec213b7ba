/* Scenarios for posix_spawn, system and popen, in a directory that libc_inside.c has prepared. */
#include "support/scenario.h"

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define SIGNAL_STATE "exec grep -E '^Sig(Blk|Ign)' /proc/self/status"

static posix_spawn_file_actions_t actions;
static posix_spawnattr_t attributes;

/* Runs a program with the actions and attributes gathered so far, and then forgets them. */
static void run(__typeof__(&posix_spawn) spawn, char *const argv[], char *const envp[])
{
    int status = -1;
    pid_t child = -1;
    int error = spawn(&child, argv[0], &actions, &attributes, argv, envp);

    if (error == 0)
        waitpid(child, &status, 0);
    printf("%s: %s, status %#x, %s\n", argv[0], error ? strerrorname_np(error) : "started", status,
           wait(NULL) < 0 ? "no child left" : "a child left");
    posix_spawn_file_actions_destroy(&actions);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
}

static void run_shell(char *command)
{
    run(posix_spawn, (char *[]){"/bin/sh", "-c", command, NULL}, environ);
}

static void programs(void)
{
    static char *const paths[] = {"./script", "./plain", "./file", "./full",
                                  "./none",   "file/x",  ""};
    static char *const names[] = {"script", "plain", "fstab", "none", "full/../script", "true", ""};
    char search[PATH_MAX];

    for (int i = 0; i < COUNT(paths); i++)
        run(posix_spawn, (char *[]){paths[i], "argument", NULL}, environ);
    snprintf(search, sizeof search, "/none:%s:/usr/bin", getenv("V"));
    setenv("PATH", search, 1);
    for (int i = 0; i < COUNT(names); i++)
        run(posix_spawnp, (char *[]){names[i], NULL}, (char *[]){"PATH=/none", NULL});
    run(posix_spawn, (char *[]){"/bin/cat", "file", NULL}, (char *[]){NULL});
    run(posix_spawn, (char *[]){"/bin/pwd", NULL}, NULL);
    SHOW(posix_spawn(NULL, "/bin/true", NULL, NULL, (char *[]){"true", NULL}, environ));
}

static void file_actions(void)
{
    int full = open("full", O_RDONLY | O_CLOEXEC), file = open("file", O_RDONLY | O_CLOEXEC);
    char cwd[PATH_MAX];

    posix_spawn_file_actions_addopen(&actions, 0, "file", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, 7, in_tree("made"), O_WRONLY | O_CREAT | O_TRUNC,
                                     0640);
    run_shell("cat >&7; stat -c '%a %s' made; rm made; ls /proc/self/fd");
    posix_spawn_file_actions_addchdir_np(&actions, "to-full");
    posix_spawn_file_actions_addopen(&actions, 0, "../file", O_RDONLY, 0);
    run_shell("pwd -P; cat");
    posix_spawn_file_actions_addfchdir_np(&actions, full);
    run(posix_spawn, (char *[]){"../script", NULL}, environ);
    posix_spawn_file_actions_adddup2(&actions, file, file);
    posix_spawn_file_actions_adddup2(&actions, full, 8);
    posix_spawn_file_actions_adddup2(&actions, full, 9);
    posix_spawn_file_actions_addclosefrom_np(&actions, 9);
    posix_spawn_file_actions_addclose(&actions, 30);
    run_shell("readlink /proc/self/fd/4 /proc/self/fd/8; ls /proc/self/fd");
    posix_spawn_file_actions_addopen(&actions, 0, "none", O_RDONLY, 0);
    run_shell("echo not reached");
    posix_spawn_file_actions_addchdir_np(&actions, "file");
    run_shell("echo not reached");
    posix_spawn_file_actions_adddup2(&actions, 30, 30);
    run_shell("echo not reached");
    posix_spawn_file_actions_addtcsetpgrp_np(&actions, file);
    run_shell("echo not reached");
    puts(getcwd(cwd, sizeof cwd));
    SHOW(faccessat(full, "../file", R_OK, 0));
}

static void do_nothing(int number)
{
    (void)number;
}

static sigset_t only(int number)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, number);
    return set;
}

static void spawn_attributes(void)
{
    static char *const show_signals[] = {"/bin/grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status",
                                         NULL};
    static char show_process[] =
        "set -- $(cat /proc/$$/stat); echo $(($1 == $5)) $(($1 == $6)) ${41}";
    sigset_t first = only(SIGUSR1), second = only(SIGUSR2);

    signal(SIGUSR2, SIG_IGN);
    signal(SIGHUP, do_nothing);
    sigprocmask(SIG_BLOCK, &first, NULL);
    run(posix_spawn, show_signals, environ);
    posix_spawnattr_setsigdefault(&attributes, &second);
    posix_spawnattr_setsigmask(&attributes, &second);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
    run(posix_spawn, show_signals, environ);
    posix_spawnattr_setsigmask(&attributes, memset(&second, 0xff, sizeof second));
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    run(posix_spawn, show_signals, environ);
    for (short flag = 1; flag <= POSIX_SPAWN_SETSID; flag *= 2) {
        posix_spawnattr_setflags(&attributes, flag);
        run_shell(show_process);
    }
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETPGROUP);
    run_shell(show_process);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSCHEDPARAM);
    posix_spawnattr_setschedparam(&attributes, &(struct sched_param){.sched_priority = 500});
    run_shell(show_process);
    SHOW(signal(SIGHUP, SIG_DFL) == do_nothing);
}

static void system_calls(void)
{
    static char too_long[200000];

    SHOW(system(NULL));
    SHOW(system("cat file; pwd -P; echo $0; exit 3"));
    SHOW(system("kill -TERM $$"));
    SHOW(system("-x 2>/dev/null; echo") != 0);
    signal(SIGINT, do_nothing);
    signal(SIGQUIT, SIG_IGN);
    SHOW(system("kill -INT $PPID; grep ^SigIgn /proc/$PPID/status; " SIGNAL_STATE));
    SHOW(signal(SIGINT, SIG_DFL) == do_nothing);
    SHOW(system(memset(too_long, ' ', sizeof too_long - 1)));
    puts(strerrorname_np(errno));
    clearenv();
    SHOW(system("cat file"));
    signal(SIGCHLD, SIG_IGN);
    SHOW(system("true"));
}

static void *run_for_ever(void *unused)
{
    system("echo >&9; exec sleep 1000");
    return unused;
}

static void cancelled_system(void)
{
    pthread_t thread;
    void *result;
    int ends[2];
    char byte;

    signal(SIGINT, do_nothing);
    pipe(ends);
    dup2(ends[1], 9);
    pthread_create(&thread, NULL, run_for_ever, NULL);
    read(ends[0], &byte, 1);
    pthread_cancel(thread);
    pthread_join(thread, &result);
    SHOW(result == PTHREAD_CANCELED);
    SHOW(wait(NULL));
    SHOW(signal(SIGINT, SIG_DFL) == do_nothing);
}

static sigjmp_buf way_out;

static void jump_out(int number)
{
    siglongjmp(way_out, number);
}

/* The usual way to give a command a time limit. The signal comes once this process waits. */
static void abandoned_system(void)
{
    signal(SIGINT, do_nothing);
    signal(SIGUSR1, jump_out);
    if (sigsetjmp(way_out, true) == 0)
        system("until grep -q '^State:.S' /proc/$PPID/status; do :; done; "
               "kill -USR1 $PPID; exec sleep 10");
    SHOW(waitpid(-1, NULL, WNOHANG));
    SHOW(signal(SIGINT, SIG_DFL) == do_nothing);
    pthread_exit(NULL);
}

static void show_output(const char *command, const char *mode, int (*closer)(FILE *))
{
    FILE *stream = popen(command, mode);

    printf("mode \"%s\": %s\n", mode, stream ? "opened" : strerrorname_np(errno));
    if (!stream)
        return;
    SHOW(fileno(stream));
    SHOW(fcntl(fileno(stream), F_GETFD));
    for (int c; (c = getc(stream)) != EOF;)
        putchar(c);
    SHOW(closer(stream));
}

static void popen_streams(void)
{
    static const char *const modes[] = {"r", "re", "er", "rr", "", "e", "rw", "rb", "r+"};
    FILE *first, *second;

    for (int i = 0; i < COUNT(modes); i++)
        show_output("cat file; exit 2", modes[i], pclose);
    show_output("pwd -P; exit 5", "r", fclose);
    first = popen("cat", "w");
    second = popen("tr a-z A-Z", "w");
    show_output("ls /proc/self/fd", "r", pclose);
    SHOW(system("ls /proc/self/fd"));
    fputs("first\n", first);
    fputs("second\n", second);
    SHOW(pclose(first));
    SHOW(pclose(second));
    SHOW(wait(NULL));
    close(STDIN_FILENO);
    show_output("echo onto standard input", "r", pclose);
    first = popen("cat", "w");
    fputs("from descriptor 0\n", first);
    SHOW(pclose(first));
    signal(SIGCHLD, SIG_IGN);
    show_output("true", "r", pclose);
}

/* A command that inherited another thread's stream would keep that thread's `cat` from ending. */
static void *open_and_close_pipes(void *failures)
{
    for (int i = 0; i < 15; i++) {
        FILE *stream = popen("cat; test $(ls /proc/self/fd | wc -l) = 4", "w");

        *(int *)failures += !stream || pclose(stream) != 0;
    }
    return NULL;
}

static void popen_in_threads(void)
{
    pthread_t threads[3];
    int failures[COUNT(threads)] = {0};

    for (int i = 0; i < COUNT(threads); i++)
        pthread_create(&threads[i], NULL, open_and_close_pipes, &failures[i]);
    for (int i = 0; i < COUNT(threads); i++) {
        pthread_join(threads[i], NULL);
        SHOW(failures[i]);
    }
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        SCENARIO(programs),         SCENARIO(file_actions),     SCENARIO(spawn_attributes),
        SCENARIO(system_calls),     SCENARIO(cancelled_system), SCENARIO(popen_streams),
        SCENARIO(popen_in_threads), SCENARIO(abandoned_system),
    };

    return act_scenario(scenarios, COUNT(scenarios), argc > 1 ? argv[1] : NULL);
}
