/* Another system's open(), and the flags that Linux lacks. Never reached under `linux`. */
#ifndef OPENSHIM_CALLS_EMULATE_H
#define OPENSHIM_CALLS_EMULATE_H

#include "fdtable/fdtable.h"
#include "run/request.h"

/*
 * Stands in for open_in_namespace(), for a local or a remote caller. `broken` has a bit for each
 * rule that the arguments break, which will be reported in place of a dialect-difference.
 */
long emulate_open(struct caller *caller, struct open_request *request, uint64_t broken);
/* The dialect's limit on descriptors, and no other, is about to fail this open. */
void emulate_limit_reached(struct caller *caller, struct open_request *request);

#endif
