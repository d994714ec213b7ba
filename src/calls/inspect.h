/* Calls that tell of a file, and whose answers must tell of the virtual one. */
#ifndef OPENSHIM_CALLS_INSPECT_H
#define OPENSHIM_CALLS_INSPECT_H

#include "calls/operands.h"

long inspect_stat(struct caller *caller, struct call *call, struct operands *operands);
/* stat of a descriptor, which needs no name unless an overlay has copied its file. */
long inspect_stat_descriptor(struct caller *caller, struct call *call, struct operands *operands);
long inspect_statfs(struct caller *caller, struct call *call, struct operands *operands);
long inspect_access(struct caller *caller, struct call *call, struct operands *operands);
long inspect_link(struct caller *caller, struct call *call, struct operands *operands);
long inspect_other(struct caller *caller, struct call *call, struct operands *operands);

long inspect_working_directory(struct caller *caller, struct call *call);
long inspect_entries(struct caller *caller, struct call *call);

#endif
