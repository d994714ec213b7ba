/* Telling a leak on an error path from a program that just gives up with files open. */
#ifndef OPENSHIM_CLI_SWEEP_LEAK_H
#define OPENSHIM_CLI_SWEEP_LEAK_H

#include "cli/sweep/trace.h"

/*
 * A descriptor that the fault made leak, or NULL. `carried_on` says that the process which met the
 * fault went on to end as well as it had without.
 */
const struct trace_record *leak_find(const struct trace *learned, const struct trace *trial,
                                     bool carried_on);

#endif
