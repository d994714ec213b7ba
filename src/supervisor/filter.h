/* The seccomp filter: which calls go to the supervisor. */
#ifndef OPENSHIM_SUPERVISOR_FILTER_H
#define OPENSHIM_SUPERVISOR_FILTER_H

#include "supervisor/filter_programs.h"
#include "supervisor/supervisor.h"

void filter_build(const struct config *config, uint64_t cookie, struct filter *filter);
/*
 * Puts this thread and all its descendants under it. Returns 0 or a negative errno: -EBUSY if they
 * have a supervisor already.
 */
int filter_load(const struct filter *filter, struct listener *listener);

/* Whether a call that got past unseen would do what the user has ruled out. */
bool filter_must_see_all(const struct config *config);
/* Has the kernel run the supervisor on the caller's processor. False before Linux 6.6. */
bool filter_wake_directly(const struct listener *listener);

#endif
