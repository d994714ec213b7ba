/* open(), in all its forms. */
#ifndef OPENSHIM_CALLS_OPEN_H
#define OPENSHIM_CALLS_OPEN_H

#include "run/request.h"

/*
 * Check, inject faults, reserve a descriptor, resolve, call the kernel, record. Returns a
 * descriptor of this process, a negative errno or CALL_CONTINUE. Needs a scratch scope.
 */
long open_call(struct caller *caller, struct open_request *request);

/*
 * The middle of that alone: opens request->path in the namespace as Linux would, with these flags
 * and this mode. A dialect may use it more than once for a request.
 */
long open_in_namespace(struct caller *caller, struct open_request *request, int flags, mode_t mode);

#endif
