#include "calls/emulate_steps.h"

#include "calls/emulate_clofork.h"

#include <pthread.h>
#include <sys/file.h>

void emulation_discard(struct emulation *emulation, int fd)
{
    if (!caller_has_table(emulation->caller) || !clofork_may_be_set(fd)) {
        sys_call(SYS_close, fd);
        return;
    }
    clofork_enter();
    clofork_clear(fd);
    sys_call(SYS_close, fd);
    clofork_leave();
}

struct waiter {
    struct emulation *emulation;
    int fd;
};

static void abandon(void *argument)
{
    struct waiter *waiter = argument;

    emulation_discard(waiter->emulation, waiter->fd);
}

/* open() is a cancellation point and flock() is none, so this wait has to be made one. */
static long wait_cancellably(struct emulation *emulation, int fd, int operation)
{
    struct waiter waiter = {emulation, fd};
    long result;
    int type;

    pthread_cleanup_push(abandon, &waiter);
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
    result = sys_call(SYS_flock, fd, operation);
    pthread_setcanceltype(type, NULL);
    pthread_cleanup_pop(false);
    return result;
}

int emulation_lock(struct emulation *emulation, int fd, bool waits)
{
    int operation = emulation->own & OPENSHIM_O_EXLOCK ? LOCK_EX : LOCK_SH;
    long result = sys_call(SYS_flock, fd, operation | LOCK_NB);

    if (result == -EWOULDBLOCK && waits)
        result = caller_has_table(emulation->caller) ? wait_cancellably(emulation, fd, operation)
                                                     : sys_call(SYS_flock, fd, operation);
    emulation->locked = result == 0;
    if (result == -ENOLCK || result == -ENOSYS || result == -EINVAL)
        return -EOPNOTSUPP;
    return (int)result;
}
