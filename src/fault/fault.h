/* fault/: failing opens on demand. Includes base/, config/, run/ and report/. */
#ifndef OPENSHIM_FAULT_FAULT_H
#define OPENSHIM_FAULT_FAULT_H

#include "run/request.h"

/*
 * Counts an open against the --fail rules; request->virtual is set. Returns 0 to let it go on, or
 * the negative errno that it is to fail with, which has then been recorded.
 */
int fault_inject(struct caller *caller, struct open_request *request);
/* Appends a line for each rule that no open has matched. */
void fault_describe_unmatched(const struct config *config, struct text *lines);

#endif
