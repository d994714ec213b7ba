#include "calls/socket.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "calls/change.h"

enum {
    NAME_PROBES = 16,
    PATH_AT = offsetof(struct sockaddr_un, sun_path),
    PATH_SIZE = sizeof(struct sockaddr_un) - PATH_AT
};

/* The slot that has `host`; else a free one nearby; else one to take over. */
static struct socket_name *name_slot(struct run *run, const char *host)
{
    uint64_t hash = hash_bytes(0, host, strnlen(host, PATH_SIZE));

    for (unsigned probe = 0; probe < NAME_PROBES; probe++) {
        struct socket_name *name = &run->socket_names[(hash + probe) % RUN_SOCKET_NAMES];

        if (!name->host[0] || strncmp(name->host, host, PATH_SIZE) == 0)
            return name;
    }
    return &run->socket_names[(hash + (hash >> 32) % NAME_PROBES) % RUN_SOCKET_NAMES];
}

static socklen_t fill_address(struct sockaddr_un *address, const char *path)
{
    size_t length = strnlen(path, PATH_SIZE);

    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(address->sun_path, path, length);
    return (socklen_t)(PATH_AT + length + (length < PATH_SIZE));
}

bool socket_names_a_file(const struct sockaddr_un *address, socklen_t length)
{
    return length > PATH_AT && length <= sizeof *address && probe_readable(address, length) &&
           address->sun_family == AF_UNIX && address->sun_path[0];
}

int socket_map_address(struct caller *caller, const void *address, socklen_t length, bool binding,
                       struct host_address *host)
{
    struct text path;
    struct resolved file;
    const char *short_host;
    int error;

    host->length = 0;
    if (!socket_names_a_file(address, length))
        return 0;
    path = text_in_scratch(PATH_SIZE + 1);
    text_addf(&path, "%.*s", (int)(length - PATH_AT),
              ((const struct sockaddr_un *)address)->sun_path);
    /* The answer to a datagram goes to the host path that recvfrom gave. */
    if (!binding && strncmp(name_slot(caller->run, path.data)->host, path.data, PATH_SIZE) == 0)
        return 0;
    error = resolve(caller,
                    &(struct lookup){.dirfd = AT_FDCWD,
                                     .path = path.data,
                                     .flags = binding ? LOOKUP_ENTRY : LOOKUP_FOLLOW},
                    &file);
    if (error && resolve_defers_to_kernel(caller, &file))
        return 0;
    if (!error && binding)
        error = change_prepare_entry(caller, &file);
    if (error || !file.diverted)
        return error == -EEXIST ? -EADDRINUSE : error;
    short_host = path_shorten(file.host.data, PATH_SIZE);
    if (strlen(short_host) >= PATH_SIZE)
        return -ENAMETOOLONG;
    host->length = fill_address(&host->address, short_host);
    if (binding) {
        struct socket_name *name = name_slot(caller->run, short_host);

        memcpy(name->host, host->address.sun_path, PATH_SIZE);
        memset(name->virtual, 0, PATH_SIZE);
        memcpy(name->virtual, path.data, path.length);
    }
    return 0;
}

long socket_call(struct caller *caller, struct call *call)
{
    struct host_address *host = scratch_get(sizeof *host);
    int error = host ? socket_map_address(caller, (const void *)call->args[1],
                                          (socklen_t)call->args[2], call->spec->op == OP_BIND, host)
                     : -ENOMEM;

    if (error)
        return error;
    if (host->length) {
        call->args[1] = (long)&host->address;
        call->args[2] = host->length;
        call->hosts[0] = host->address.sun_path;
        call->rewritten = true;
    }
    return caller->ops->perform(caller, call);
}

void socket_show_address(const struct caller *caller, struct sockaddr_un *address,
                         socklen_t *length)
{
    const struct socket_name *name;

    if (*length <= PATH_AT || address->sun_family != AF_UNIX || address->sun_path[0] != '/')
        return;
    name = name_slot(caller->run, address->sun_path);
    if (strncmp(name->host, address->sun_path, PATH_SIZE) == 0)
        *length = fill_address(address, name->virtual);
}
