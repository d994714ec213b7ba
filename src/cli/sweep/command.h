/* The `openshim run` that a sweep's runs amount to, as words and as a command to paste. */
#ifndef OPENSHIM_CLI_SWEEP_COMMAND_H
#define OPENSHIM_CLI_SWEEP_COMMAND_H

#include "cli/sweep/trial.h"
#include "config/config.h"

/* The user's options that bear on the program, with absolute paths, up to a NULL. */
char **command_user_options(const struct config *config);
/* Appends a word to such a list, which may move. */
void command_add_word(char ***words, const char *word);
/* A line for a shell, on the heap. `rule` is one more --rule setting, or NULL. */
char *command_for_replay(const struct trial_setup *setup, const char *rule);

#endif
