#include "cli/sweep/trial.h"

#include "base/errors.h"
#include "cli/cli.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static struct trial *running[TRIAL_LIMIT];
static size_t running_count;
static sigset_t original_mask;
static int interruptions = -1;

void trial_end(struct trial *trial)
{
    size_t at = 0;

    while (running[at] != trial)
        at++;
    running[at] = running[--running_count];
    close(trial->socket);
    waitpid(trial->keeper, NULL, 0);
    free(trial);
}

static void end_all(void)
{
    for (size_t i = 0; i < running_count; i++)
        shutdown(running[i]->socket, SHUT_RDWR);
    while (running_count > 0)
        trial_end(running[0]);
}

void trials_prepare(void)
{
    static const int pleas[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    struct sigaction action;
    sigset_t set;

    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(pleas); i++)
        if (sigaction(pleas[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&set, pleas[i]);
    sigprocmask(SIG_BLOCK, &set, &original_mask);
    interruptions = signalfd(-1, &set, SFD_CLOEXEC);
    if (interruptions < 0 || atexit(end_all) != 0)
        cli_fail("cannot watch for signals: %s", error_text(errno));
}

/* A keeper that held another's socket would keep that one from seeing the sweep's end. */
static void forget_others(void)
{
    while (running_count > 0)
        close(running[--running_count]->socket);
    close(interruptions);
}

void trial_start(const struct trial_setup *setup, size_t number)
{
    struct trial *trial = cli_need(calloc(1, sizeof *trial));
    sigset_t all, before;
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        cli_fail("cannot start a run: %s", error_text(errno));
    trial->socket = ends[0];
    trial->number = number;
    fflush(NULL);
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    trial->keeper = fork();
    if (trial->keeper < 0)
        cli_fail("cannot start a run: %s", error_text(errno));
    running[running_count++] = trial;
    if (trial->keeper == 0) {
        forget_others();
        keeper_main(setup, ends[1], &original_mask);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(ends[1]);
}

static struct trial *take_result(struct trial *trial)
{
    int status = 0;

    if (recv(trial->socket, &trial->result, sizeof trial->result, 0) == sizeof trial->result)
        return trial;
    /* A keeper that exits has said why. */
    if (waitpid(trial->keeper, &status, 0) > 0 && WIFSIGNALED(status))
        cli_error("the process that watched a run was killed by signal %d", WTERMSIG(status));
    exit(EXIT_OPENSHIM);
}

struct trial *trial_await(void)
{
    struct pollfd watched[1 + TRIAL_LIMIT] = {{.fd = interruptions, .events = POLLIN}};

    for (size_t i = 0; i < running_count; i++)
        watched[1 + i] = (struct pollfd){.fd = running[i]->socket, .events = POLLIN};
    while (poll(watched, 1 + running_count, -1) < 0)
        if (errno != EINTR)
            cli_fail("cannot wait for a run: %s", error_text(errno));
    for (size_t i = 0; i < running_count && !watched[0].revents; i++)
        if (watched[1 + i].revents)
            return take_result(running[i]);
    end_all();
    return NULL;
}

void trials_finish(void)
{
    sigprocmask(SIG_SETMASK, &original_mask, NULL);
}
