/* The functions that take or return an AF_UNIX address. */
#include "calls/socket.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "preload/perform.h"

#include <string.h>

EXPORT int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t length)
{
    return (int)perform_libc_call(LIBC_CALL(bind, fd, address.__sockaddr__, length),
                                  SYSTEM_CALL(bind, fd, address.__sockaddr__, length));
}

EXPORT int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t length)
{
    return (int)perform_libc_call(LIBC_CALL(connect, fd, address.__sockaddr__, length),
                                  SYSTEM_CALL(connect, fd, address.__sockaddr__, length));
}
EXPORT_TWIN(__connect, connect);

/* Replaces a destination by its host's. The supervisor does not filter the calls that send. */
static int map_destination(const void **address, socklen_t *length, struct host_address *host)
{
    struct caller caller;
    int error;

    if (!*address || !preload_maps_paths())
        return 0;
    caller = preload_caller(NULL);
    error = socket_map_address(&caller, *address, *length, false, host);
    if (!error && host->length) {
        *address = &host->address;
        *length = host->length;
    }
    return (int)preload_result(error);
}

EXPORT ssize_t sendto(int fd, const void *data, size_t size, int flags, __CONST_SOCKADDR_ARG given,
                      socklen_t length)
{
    SCRATCH_SCOPE;
    const void *address = given.__sockaddr__;
    struct host_address host;

    if (map_destination(&address, &length, &host) < 0)
        return -1;
    given.__sockaddr__ = address;
    return NEXT(sendto)(fd, data, size, flags, given, length);
}

EXPORT ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
    SCRATCH_SCOPE;
    struct host_address host;
    struct msghdr mapped;

    if (preload_maps_paths() && probe_readable(message, sizeof *message) && message->msg_name) {
        const void *address = message->msg_name;

        mapped = *message;
        if (map_destination(&address, &mapped.msg_namelen, &host) < 0)
            return -1;
        mapped.msg_name = (void *)address;
        message = &mapped;
    }
    return NEXT(sendmsg)(fd, message, flags);
}

/* If any destination is a path, the messages go one by one. */
EXPORT int sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    unsigned plain = preload_maps_paths() && probe_readable(messages, count * sizeof *messages)
                         ? 0
                         : count,
             sent = 0;

    while (plain < count && !socket_names_a_file(messages[plain].msg_hdr.msg_name,
                                                 messages[plain].msg_hdr.msg_namelen))
        plain++;
    if (plain == count)
        return NEXT(sendmmsg)(fd, messages, count, flags);
    for (ssize_t size; sent < count && (size = sendmsg(fd, &messages[sent].msg_hdr, flags)) >= 0;
         sent++)
        messages[sent].msg_len = (unsigned)size;
    return sent ? (int)sent : -1;
}

static int socket_name(const struct next *next, int fd, __SOCKADDR_ARG address, socklen_t *length)
{
    __typeof__(&getsockname) native = next->function;
    socklen_t room = preload_maps_paths() && probe_readable(length, sizeof *length) ? *length : 0;
    struct sockaddr_un whole = {0};
    socklen_t whole_length = sizeof whole;
    struct caller caller;
    int result = native(fd, address, length);

    if (result < 0 || room < sizeof(sa_family_t) || address.__sockaddr__->sa_family != AF_UNIX ||
        native(fd, (__SOCKADDR_ARG){.__sockaddr_un__ = &whole}, &whole_length) < 0 ||
        whole_length > sizeof whole)
        return result;
    caller = preload_caller(NULL);
    socket_show_address(&caller, &whole, &whole_length);
    memcpy(address.__sockaddr__, &whole, room < sizeof whole ? room : sizeof whole);
    *length = whole_length;
    return result;
}

EXPORT int getsockname(int fd, __SOCKADDR_ARG address, socklen_t *length)
{
    return socket_name(NEXT_ENTRY(getsockname), fd, address, length);
}

EXPORT int getpeername(int fd, __SOCKADDR_ARG address, socklen_t *length)
{
    return socket_name(NEXT_ENTRY(getpeername), fd, address, length);
}
