/* cli/: the openshim command, a file for each subcommand. It may include all but preload/. */
#ifndef OPENSHIM_CLI_CLI_H
#define OPENSHIM_CLI_CLI_H

#include "config/options.h"
#include "run/run.h"

struct command {
    const char *name;
    const char *usage;                 /* what follows the name */
    const char *summary;               /* one line; NULL keeps the command out of the help text */
    const char *help;                  /* more for --help, with its own newlines; or NULL */
    const struct option_spec *options; /* its own, or NULL */
    bool takes_run_options;
    /* `words` are what follows the name. Returns the exit status. */
    int (*main)(int count, char **words);
};

extern const struct command run_command, sweep_command, diff_command, commit_command,
    report_command, resolve_command, explain_command, doctor_command, complete_command, die_command;

/* All of them, then NULL. */
extern const struct command *const commands[];

/* Prints "openshim: ..." as one line on standard error, with control characters escaped. */
void cli_error(const char *format, ...) PRINTF_LIKE(1, 2);
/* The same, then exits with 125. */
_Noreturn void cli_fail(const char *format, ...) PRINTF_LIKE(1, 2);
/* Returns `pointer`; fails with "out of memory" if it is NULL. */
void *cli_need(void *pointer) __attribute__((returns_nonnull));
/* Whether `fd` is a terminal that takes escape sequences. */
bool cli_is_screen(int fd);
/* The same, unless NO_COLOR objects. */
bool cli_use_colour(int fd);
/* Fails if the file that `option` is about to empty is a program: an argument was forgotten. */
void cli_spare_program(const char *option, const char *path);
/* Prints the version and exits. */
_Noreturn void cli_print_version(void);
/* Flushes standard output, and fails if any of it was lost. */
void cli_finish_output(void);

/*
 * Reads a command's options and returns how many words they took; fails on a bad one, and exits
 * after --help. Its own options get `context` as parser->context. For a command that takes the
 * run options, those of OPENSHIM_OPTIONS and then of `words` go into `config`; else that is NULL.
 */
int cli_parse(const struct command *command, struct config *config, void *context, int count,
              char **words);

/*
 * No preload reaches a static launcher, so its own files would get past an outer run's options.
 * Inside such a run, this executes the dynamic launcher instead.
 */
void cli_hand_over_if_inside_run(char **argv);

/* Removes a real directory tree of any depth and any modes, following no symlink. */
int cli_remove_tree(const char *path);

#endif
