/* What this kernel and container let the supervisor do. */
#ifndef OPENSHIM_SUPERVISOR_FEATURES_H
#define OPENSHIM_SUPERVISOR_FEATURES_H

#include "base/base.h"

/* Why a supervisor could not see into its callers, as a phrase; or NULL. */
const char *features_why_blind(void);

#endif
