/*
 * kill_at_call [-SIGNAL] N PROGRAM [ARG]...
 *
 * Sends the program SIGKILL, or that signal's number, as it enters its Nth system call, and exits
 * as a shell would report it. With an N of 0 it prints how many calls the program made.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    EXIT_UNTRACEABLE = 77,
    CALL_STOP = SIGTRAP | 0x80
};

static pid_t start(char **argv)
{
    pid_t child = fork();

    if (child != 0)
        return child;
    if (ptrace(PTRACE_TRACEME, 0, 0, 0) < 0)
        _exit(EXIT_UNTRACEABLE);
    raise(SIGSTOP);
    execvp(argv[0], argv);
    _exit(127);
}

int main(int argc, char **argv)
{
    int number = SIGKILL, status = 0;
    long limit, stops = 0;
    pid_t child;

    if (argc > 1 && argv[1][0] == '-') {
        number = -atoi(argv++[1]);
        argc--;
    }
    if (argc < 3)
        return 2;
    limit = atol(argv[1]);
    child = start(argv + 2);
    while (waitpid(child, &status, 0) == child && WIFSTOPPED(status)) {
        long stop = WSTOPSIG(status);

        if (stop == SIGSTOP)
            ptrace(PTRACE_SETOPTIONS, child, 0, PTRACE_O_TRACESYSGOOD | PTRACE_O_EXITKILL);
        /* Each call stops the program twice: going in and coming out. */
        if (stop == CALL_STOP && ++stops == 2 * limit - 1)
            kill(child, number);
        ptrace(PTRACE_SYSCALL, child, 0,
               stop == CALL_STOP || stop == SIGSTOP || stop == SIGTRAP ? 0 : stop);
    }
    if (limit == 0)
        printf("%ld\n", (stops + 1) / 2);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
