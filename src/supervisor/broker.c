#include "supervisor/broker.h"

#include "base/path.h"
#include "base/sys.h"

#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#define PASSED_FLAGS (O_ACCMODE | O_APPEND | O_SYNC | O_DIRECT | O_EXCL)

enum {
    READER_POLL = 2 * 1000 * 1000 /* nanoseconds */
};

/* A request is flags and an O_PATH descriptor. An answer is an errno or the opened file. */
struct envelope {
    int number;
    struct iovec body;
    struct msghdr header;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
};

static void prepare(struct envelope *envelope, int number)
{
    *envelope = (struct envelope){
        .number = number,
        .body = {&envelope->number, sizeof envelope->number},
        .header = {.msg_iov = &envelope->body,
                   .msg_iovlen = 1,
                   .msg_control = envelope->control,
                   .msg_controllen = sizeof envelope->control},
    };
}

static bool move(long nr, int socket, struct envelope *envelope, int flags)
{
    long result;

    do
        result = sys_call(nr, socket, &envelope->header, flags);
    while (result == -EINTR);
    return result > 0;
}

static bool send_message(int socket, int number, int fd)
{
    struct envelope envelope;
    struct cmsghdr *rights = (struct cmsghdr *)envelope.control;

    prepare(&envelope, number);
    *rights = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
    memcpy(CMSG_DATA(rights), &fd, sizeof fd);
    if (fd < 0)
        envelope.header.msg_controllen = 0;
    return move(SYS_sendmsg, socket, &envelope, MSG_NOSIGNAL);
}

/* *fd is -1 if none came. */
static bool receive_message(int socket, int *number, int *fd)
{
    struct envelope envelope;
    const struct cmsghdr *rights = (struct cmsghdr *)envelope.control;

    prepare(&envelope, 0);
    if (!move(SYS_recvmsg, socket, &envelope, MSG_CMSG_CLOEXEC))
        return false;
    *number = envelope.number;
    *fd = -1;
    if (envelope.header.msg_controllen > 0 && rights->cmsg_type == SCM_RIGHTS)
        memcpy(fd, CMSG_DATA(rights), sizeof *fd);
    return true;
}

bool broker_takes(mode_t mode)
{
    return S_ISFIFO(mode) || S_ISCHR(mode) || S_ISBLK(mode);
}

static int reopen(int file, int flags)
{
    char link[PROC_PATH_ROOM];
    struct stat st;

    if (sys_fstat(file, &st) < 0 || !broker_takes(st.st_mode))
        return -EACCES;
    return sys_open(path_of_fd(link, 0, file), (flags & PASSED_FLAGS) | O_NONBLOCK | O_NOCTTY, 0);
}

void broker_serve(int socket)
{
    for (int flags, received; receive_message(socket, &flags, &received);) {
        AUTO_CLOSE int file = received;
        AUTO_CLOSE int opened = reopen(file, flags);

        send_message(socket, opened < 0 ? -opened : 0, opened);
    }
}

static int ask(int socket, int file, int flags)
{
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    int error = EACCES, fd = -1;

    pthread_mutex_lock(&turn);
    if (send_message(socket, flags, file))
        receive_message(socket, &error, &fd);
    pthread_mutex_unlock(&turn);
    return fd >= 0 ? fd : error ? -error : -ENFILE;
}

/* The broker never waits, so the wait for a FIFO's reader is made here. */
int broker_open(int socket, const char *host, int flags)
{
    AUTO_CLOSE int file = sys_open(host, O_PATH | (flags & O_NOFOLLOW), 0);
    struct stat st;
    int fd;

    if (file < 0 || sys_fstat(file, &st) < 0)
        return -EACCES;
    while ((fd = ask(socket, file, flags)) == -ENXIO && S_ISFIFO(st.st_mode) &&
           !(flags & O_NONBLOCK))
        if (nanosleep(&(struct timespec){.tv_nsec = READER_POLL}, NULL) < 0)
            return -EINTR;
    if (fd >= 0)
        sys_call(SYS_fcntl, fd, F_SETFL, flags & (O_APPEND | O_DIRECT | O_NONBLOCK));
    return fd;
}
