/* Whether a run mishandled its fault, judged against the run that had none. */
#ifndef OPENSHIM_CLI_SWEEP_VERDICT_H
#define OPENSHIM_CLI_SWEEP_VERDICT_H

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
    const char *written_path;  /* the real file that the open wrote while learning, or NULL */
};

/* The gravest finding that is neither off nor suppressed, on the heap; or NULL. */
struct record *verdict_judge(const struct evidence *evidence);
/* The error-path rules are errors in a sweep, unless the user has said otherwise. */
enum level verdict_level(const struct config *config, enum rule_id rule);
/* The signal of a crash that a wait() status tells of, or 0. */
int verdict_crash_signal(int status);

#endif
