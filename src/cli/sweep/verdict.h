/* Whether a run mishandled its fault, judged against the run that had none. */
#ifndef OPENSHIM_CLI_SWEEP_VERDICT_H
#define OPENSHIM_CLI_SWEEP_VERDICT_H

#include "cli/sweep/plan.h"
#include "cli/sweep/trace.h"
#include "cli/sweep/trial.h"
#include "cli/sweep/written.h"
#include "config/config.h"

/* What is known of the learning run. */
struct baseline {
    int status;
    bool panicked;
    struct trace trace;
    struct written written;
};

struct evidence {
    const struct config *config; /* for levels and suppressions */
    const struct baseline *baseline;
    const struct trial_setup *setup;
    const struct trial_result *result;
    const struct trace *trace; /* it has a fault */
    const struct plan_step *step;
};

/* The gravest finding that is neither off nor suppressed, on the heap; or NULL. */
struct record *verdict_judge(const struct evidence *evidence);

#endif
