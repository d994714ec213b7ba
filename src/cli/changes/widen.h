/*
 * Getting into the user's own files when their modes shut their owner out.
 *
 * Each mode is written to a log in the layer before it is widened, so that after SIGKILL the next
 * command can put it back.
 */
#ifndef OPENSHIM_CLI_CHANGES_WIDEN_H
#define OPENSHIM_CLI_CHANGES_WIDEN_H

#include "cli/changes/tree.h"

struct widening {
    struct tree *tree;  /* whose modes are widened */
    struct tree *layer; /* where the log is */
    const char *log;
    bool used;
};

/*
 * Gives the owner `bits` of S_IRWXU, if `mode` lacks them, the user is the owner and needs them.
 * Returns whether it did. If not, the call that needs them is left to fail.
 */
bool widen(struct widening *widening, const char *path, mode_t mode, mode_t bits);
/* Puts back every mode in the log that is still as it was widened, and removes the log. */
void widen_undo(struct widening *widening);
/* Removes the log: the caller has set each mode itself. */
void widen_forget(struct widening *widening);

#endif
