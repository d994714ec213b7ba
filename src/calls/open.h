/* open(), in all its forms. */
#ifndef OPENSHIM_CALLS_OPEN_H
#define OPENSHIM_CALLS_OPEN_H

#include "run/request.h"

/*
 * Check, inject faults, reserve a descriptor, resolve, call the kernel, record. Returns a
 * descriptor of this process, a negative errno or CALL_CONTINUE. Needs a scratch scope.
 */
long open_call(struct caller *caller, struct open_request *request);

/* For a thread that leaves open_call() by cancellation or longjmp. */
void open_abandon(struct open_request *request);
/* The program has a seccomp filter of its own, which may not allow for openat2. */
void open_avoid_openat2(void);

/*
 * The middle of that alone: opens request->path in the namespace as Linux would, with these flags
 * and this mode. A dialect may use it more than once for a request.
 */
long open_in_namespace(struct caller *caller, struct open_request *request, int flags, mode_t mode);

/*
 * All of that but the open, for when libc will make it: sets *host to what must be opened in place
 * of `path`, or to NULL if that will do. Needs a scratch scope.
 */
int open_find_host(struct caller *caller, const char *path, int flags, const char **host);

#endif
