/* Which faults a sweep is to try. */
#ifndef OPENSHIM_CLI_SWEEP_PLAN_H
#define OPENSHIM_CLI_SWEEP_PLAN_H

#include "base/errors.h"
#include "cli/sweep/trace.h"

struct plan_step {
    char fault[80];          /* a --fail rule */
    char *written_path;      /* the real file that the open wrote while learning, or NULL */
    uint64_t written_digest; /* of what that file held in the end */
    struct record *verdict;  /* once it has been tried, if it was mishandled */
};

struct plan {
    /* What the user asked for. */
    char **paths; /* globs, up to a NULL; none stands for every path */
    bool errors[ERROR_LAST + 1];

    const char *upper; /* of the learning run's layer */
    size_t sites, count;
    struct plan_step *steps;
};

/* trace.opened for the learning run; `context` is the plan. */
void plan_take_open(const struct record *open, struct trace_site *site, void *context);

#endif
