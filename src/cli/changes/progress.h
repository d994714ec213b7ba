/* Long work: a line on the terminal, and the points at which a signal may stop it. */
#ifndef OPENSHIM_CLI_CHANGES_PROGRESS_H
#define OPENSHIM_CLI_CHANGES_PROGRESS_H

#include "base/base.h"

/* Starts a stage of `total` steps; 0 if their number is not known. */
void progress_begin(const char *activity, size_t total);
void progress_step(void);
/* Work within one step. */
void progress_bytes(size_t count);
/* Takes the line off the terminal. Call it before printing anything. */
void progress_end(void);

/*
 * Calls `undo` when the command exits, latest first. From now on a signal that would end the
 * process waits for the next step, and then exits too.
 */
void progress_undo_at_exit(void (*undo)(void));

#endif
