/* What this kernel and container let openshim do, and what is lost where they do not. */
#ifndef OPENSHIM_SUPERVISOR_FEATURES_H
#define OPENSHIM_SUPERVISOR_FEATURES_H

#include "base/base.h"

enum feature_id {
    FEATURE_SHARED_MEMORY,
    FEATURE_OPENAT2,
    FEATURE_PROC,
    FEATURE_SUPERVISOR,
    FEATURE_MEMORY,
    FEATURE_HELD_CALLS,
    FEATURE_DIRECT_WAKE,
    FEATURE_PTRACE,
    FEATURE_GETFD,
    FEATURE_LANDLOCK,
    FEATURE_LANDLOCK_MOVES,
    FEATURE_LANDLOCK_TRUNCATE,
    FEATURE_COUNT
};

struct feature {
    const char *name;
    const char *since; /* the first Linux that has it, if that is after 5.15 */
    const char *loss;
    int needs; /* the feature without which this one is of no use, or -1 */
    int (*probe)(void);
};

extern const struct feature features[FEATURE_COUNT];

/* Tries a feature out in a child process. Returns 0 or a negative errno. */
int feature_probe(enum feature_id id);
/* What that errno most likely means, as a phrase. */
const char *feature_explain(enum feature_id id, int error);
/*
 * A filter cannot be taken off again, so this has to be asked before it is loaded: the feature for
 * want of which a supervisor could not see into its callers, or -1. It is far quicker than a probe.
 */
int feature_lacking_for_supervisor(void);

#endif
