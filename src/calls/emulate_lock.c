#include "calls/emulate_steps.h"

#include "base/cleanup.h"
#include "calls/change.h"
#include "calls/emulate_clofork.h"

#include <pthread.h>
#include <sys/file.h>
#include <unistd.h>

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

/* What cannot be copied is locked where it is; no writer can copy it either. */
void emulation_prepare_lock(struct emulation *emulation)
{
    struct caller *caller = emulation->caller;
    const struct open_request *request = emulation->request;
    int flags = emulation->flags;
    struct lookup lookup = {request->dirfd, emulation->path, flags & O_NOFOLLOW ? 0 : LOOKUP_FOLLOW,
                            request->max_symlinks, .resolve = request->resolve};
    struct resolved file;

    if (!caller->config->layer_count || (flags & (O_ACCMODE | O_DIRECTORY)) ||
        ((flags & O_CREAT) && (flags & O_EXCL)))
        return;
    if (resolve(caller, &lookup, &file) == 0 && S_ISREG(file.st.st_mode) && !file.frozen &&
        resolved_mount(caller, &file)->layer)
        change_prepare_write(caller, &file, W_OK, COPY_DATA);
}

struct waiter {
    struct emulation *emulation;
    int fd;
    int cancel_type;
};

static void abandon(void *argument)
{
    struct waiter *waiter = argument;

    pthread_setcanceltype(waiter->cancel_type, NULL);
    emulation_discard(waiter->emulation, waiter->fd);
}

/* open() is a cancellation point and flock() is none, so this wait has to be made one. */
static long wait_cancellably(struct emulation *emulation, int fd, int operation)
{
    struct waiter waiter = {emulation, fd, PTHREAD_CANCEL_DEFERRED};
    struct _pthread_cleanup_buffer cleanup;
    long result;

    _pthread_cleanup_push(&cleanup, abandon, &waiter);
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &waiter.cancel_type);
    result = sys_call(SYS_flock, fd, operation);
    pthread_setcanceltype(waiter.cancel_type, NULL);
    _pthread_cleanup_pop(&cleanup, false);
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
