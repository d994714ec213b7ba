/* fault/: failing opens on demand. Includes base/, config/, run/ and report/. */
#ifndef OPENSHIM_FAULT_FAULT_H
#define OPENSHIM_FAULT_FAULT_H

#include "run/request.h"

static inline bool fault_takes_flags(const struct fault *fault, int flags)
{
    return (flags & fault->flags) == fault->flags &&
           (fault->access_mode < 0 || (flags & O_ACCMODE) == fault->access_mode);
}

/* False if no rule can match an open with these flags, whatever its name. */
static inline bool fault_needs_name(const struct config *config, int flags)
{
    for (uint32_t i = 0; i < config->fault_count; i++)
        if (fault_takes_flags(&config->faults[i], flags))
            return true;
    return false;
}

/* False if none can match an open of that virtual name with these flags. */
bool fault_may_count(const struct config *config, int flags, const char *virtual);

/*
 * Counts an open against the --fail rules; request->virtual is set, unless it can name no file.
 * Returns 0 to let it go on, or the negative errno that it is to fail with, which has then been
 * recorded.
 */
int fault_inject(struct caller *caller, struct open_request *request);
/*
 * Appends whole lines for the end of a run: each rule that never matched, and the seed if
 * one was drawn and mattered.
 */
void fault_describe_unmatched(const struct config *config, struct text *lines);

#endif
