/*
 * system(), over this library's own spawn. Like libc's, it goes to the kernel for its signals and
 * its wait, and not to a sigaction() or waitpid() that the program may have defined.
 */
#include "preload/perform.h"
#include "preload/spawn.h"

#include <stdlib.h>
#include <sys/wait.h>

/* The terminal's signals are ignored while any thread waits. libc's system() takes a lock too. */
static const int terminal_signals[] = {SIGINT, SIGQUIT};
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static unsigned waiting;
static struct kernel_sigaction program_actions[COUNT_OF(terminal_signals)];

/* Adds to `restored` those that the program itself did not ignore. */
static void ignore_terminal_signals(sigset_t *restored)
{
    const struct kernel_sigaction ignore = {.handler = SIG_IGN};

    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < COUNT_OF(terminal_signals); i++) {
        if (waiting == 0)
            kernel_sigaction(terminal_signals[i], &ignore, &program_actions[i]);
        if (program_actions[i].handler != SIG_IGN)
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
            kernel_sigaction(terminal_signals[i], &program_actions[i], NULL);
    pthread_mutex_unlock(&lock);
}

static void abandon_command(void *child)
{
    sys_call(SYS_kill, *(pid_t *)child, SIGKILL);
    spawn_reap(*(pid_t *)child);
    restore_terminal_signals();
}

/* As in libc, the command is abandoned also when a signal handler jumps out of the wait. */
static int wait_cancellably(pid_t child)
{
    struct _pthread_cleanup_buffer cleanup;
    int cancel_type, status;

    _pthread_cleanup_push(&cleanup, abandon_command, &child);
    cancel_type = perform_allow_cancellation(true);
    status = spawn_reap(child);
    perform_restore_cancellation(&cancel_type);
    _pthread_cleanup_pop(&cleanup, false);
    return status;
}

static int run_command(const void *site, const char *command)
{
    posix_spawnattr_t attributes = {.__flags = POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK};
    const uint64_t child_ended = signal_bit(SIGCHLD);
    uint64_t *mask = attributes.__ss.__val;
    pid_t child;
    int status;

    ignore_terminal_signals(&attributes.__sd);
    sys_call(SYS_rt_sigprocmask, SIG_BLOCK, &child_ended, mask, sizeof *mask);
    child = spawn_shell((struct spawn){.site = site, .attributes = &attributes}, command);
    status = child < 0 ? W_EXITCODE(127, 0) : wait_cancellably(child);
    restore_terminal_signals();
    sys_restore_signals(mask);
    return status;
}

EXPORT int system(const char *command)
{
    return command ? run_command(CALL_SITE, command) : run_command(CALL_SITE, "exit 0") == 0;
}
