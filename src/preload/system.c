/* system(), over this library's own spawn. */
#include "preload/perform.h"
#include "preload/spawn.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>

/* The terminal's signals are ignored while any thread waits. libc's system() takes a lock too. */
static const int terminal_signals[] = {SIGINT, SIGQUIT};
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned waiting;
static struct sigaction program_actions[COUNT_OF(terminal_signals)];

/* Adds to `restored` those that the program itself did not ignore. */
static void ignore_terminal_signals(sigset_t *restored)
{
    const struct sigaction ignore = {.sa_handler = SIG_IGN};

    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < COUNT_OF(terminal_signals); i++) {
        if (waiting == 0)
            sigaction(terminal_signals[i], &ignore, &program_actions[i]);
        if (program_actions[i].sa_handler != SIG_IGN)
            sigaddset(restored, terminal_signals[i]);
    }
    waiting++;
    pthread_mutex_unlock(&lock);
}

static void restore_terminal_signals(void)
{
    pthread_mutex_lock(&lock);
    if (--waiting == 0)
        for (size_t i = 0; i < COUNT_OF(terminal_signals); i++)
            sigaction(terminal_signals[i], &program_actions[i], NULL);
    pthread_mutex_unlock(&lock);
}

static void abandon_command(void *child)
{
    kill(*(pid_t *)child, SIGKILL);
    spawn_reap(*(pid_t *)child);
    restore_terminal_signals();
}

/* As in libc, the command is abandoned also when a signal handler jumps out of the wait. */
static int wait_cancellably(pid_t child)
{
    struct _pthread_cleanup_buffer cleanup;
    int status;

    _pthread_cleanup_push(&cleanup, abandon_command, &child);
    if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) != child)
        status = -1;
    _pthread_cleanup_pop(&cleanup, false);
    return status;
}

static int run_command(const void *site, const char *command)
{
    posix_spawnattr_t attributes = {.__flags = POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK};
    sigset_t child_ended;
    pid_t child;
    int status;

    ignore_terminal_signals(&attributes.__sd);
    sigemptyset(&child_ended);
    sigaddset(&child_ended, SIGCHLD);
    pthread_sigmask(SIG_BLOCK, &child_ended, &attributes.__ss);
    child = spawn_shell((struct spawn){.site = site, .attributes = &attributes}, command);
    status = child < 0 ? W_EXITCODE(127, 0) : wait_cancellably(child);
    restore_terminal_signals();
    pthread_sigmask(SIG_SETMASK, &attributes.__ss, NULL);
    return status;
}

EXPORT int system(const char *command)
{
    return command ? run_command(CALL_SITE, command) : run_command(CALL_SITE, "exit 0") == 0;
}
