/* open(), in all its forms. */
#ifndef OPENSHIM_CALLS_OPEN_H
#define OPENSHIM_CALLS_OPEN_H

#include "base/sys.h"
#include "check/check.h"
#include "run/request.h"

#include <linux/openat2.h>

/*
 * Check, inject faults, reserve a descriptor, resolve, call the kernel, record. Returns a
 * descriptor of this process, a negative errno or CALL_CONTINUE. Needs a scratch scope.
 */
long open_call(struct caller *caller, struct open_request *request);

/* The same in steps, so that a wrapper can make the system call from its own frame. */
struct open_attempt {
    struct open_check check;
    struct host_open open;
    int flags; /* as they were before open_map() adjusted them */
    bool emulated;
};

/* Not an errno. All that is left is to make attempt->open. */
#define OPEN_READY (-4097L)

/* Returns OPEN_READY, or the result if the open has been refused or made already. */
long open_begin(struct caller *caller, struct open_request *request, struct open_attempt *attempt);
long open_finish(struct caller *caller, struct open_request *request, struct open_attempt *attempt,
                 long result);
/* For a thread that leaves between the two, by cancellation or longjmp. */
void open_abandon(struct open_request *request);

static ALWAYS_INLINE struct open_how open_how_of(const struct host_open *open)
{
    return (struct open_how){.flags = (uint64_t)open->high_flags << 32 | (unsigned)open->flags,
                             .mode = open->mode,
                             .resolve = open->resolve};
}

static ALWAYS_INLINE long open_through_gate(const struct host_open *open)
{
    struct open_how how = open_how_of(open);

    if (LIKELY(open->use_openat2))
        return sys_call(SYS_openat2, open->dirfd, open->path, &how, sizeof how);
    return sys_call(SYS_openat, open->dirfd, open->path, open->flags, open->mode);
}

/*
 * The middle of open_call() alone: opens request->path in the namespace as Linux would, with these
 * flags and this mode. A dialect may use it more than once for a request.
 */
long open_in_namespace(struct caller *caller, struct open_request *request, int flags, mode_t mode);
/* Its own two halves: sets attempt->open and returns OPEN_READY, or else a negative errno. */
long open_map(struct caller *caller, struct open_request *request, int flags, mode_t mode,
              struct open_attempt *attempt);
/* Opens again in another way if the result calls for it, such as ELOOP by prefix. */
long open_confirm(struct caller *caller, struct open_request *request, struct open_attempt *attempt,
                  long result);
/* The part of open_map() that needs no walk: the path for the kernel, or NULL. */
const char *open_map_by_prefix(struct caller *caller, struct open_request *request, int flags);

static inline void open_note_map(struct open_request *request, const char *virtual,
                                 const char *host, int mount, uint64_t stamp)
{
    request->virtual = virtual;
    request->host = host;
    request->mount = mount;
    request->canonical = true;
    request->stamp = stamp;
}

/*
 * For an open that libc will make: sets *host to what must be opened in place of `path`, or to
 * NULL if that will do. Needs a scratch scope.
 */
int open_find_host(struct caller *caller, const char *path, int flags, const char **host);
/* Whether a result of openat2 means that the call itself is denied. It is avoided from then on. */
bool open_refused_openat2(long result);
/* Set then, under Valgrind, and if the program has a seccomp filter of its own. */
OWN_EXTERN bool open_avoids_openat2;

#endif
