/* AF_UNIX addresses, which are paths of at most 108 bytes. */
#ifndef OPENSHIM_CALLS_SOCKET_H
#define OPENSHIM_CALLS_SOCKET_H

#include "calls/call.h"

#include <sys/socket.h>
#include <sys/un.h>

struct host_address {
    struct sockaddr_un address;
    socklen_t length; /* 0 if the program's own address will do */
};

bool socket_names_a_file(const struct sockaddr_un *address, socklen_t length);
/* Maps an address to bind or to reach. The result lasts for the scratch scope. */
int socket_map_address(struct caller *caller, const void *address, socklen_t length, bool binding,
                       struct host_address *host);
/* bind and connect. */
long socket_call(struct caller *caller, struct call *call);
/* Turns a whole address from the kernel back into the one that the program bound. */
void socket_show_address(const struct caller *caller, struct sockaddr_un *address,
                         socklen_t *length);

#endif
