/* Finds the subcommand. */
#include "cli/cli.h"

#include <stdio.h>
#include <string.h>

const struct command *const commands[] = {
    &run_command,
    &sweep_command,
    &diff_command,
    &commit_command,
    &report_command,
    &resolve_command,
    &explain_command,
    &doctor_command,
    &complete_command,
    &die_command,
    NULL,
};

static int print_help(void)
{
    puts("usage: openshim COMMAND [ARG]...\n\n"
         "Check, redirect and fail the open() calls of unmodified programs.\n\nCommands:");
    for (size_t i = 0; commands[i]; i++)
        if (commands[i]->summary)
            printf("  %-9s %s\n", commands[i]->name, commands[i]->summary);
    puts("\n'openshim COMMAND --help' lists a command's options; openshim(1) has the rest.");
    cli_finish_output();
    return 0;
}

static const struct command *find_command(const char *name)
{
    struct nearest nearest = {.word = name};

    for (size_t i = 0; commands[i]; i++) {
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
        if (commands[i]->summary)
            nearest_offer(&nearest, commands[i]->name);
    }
    nearest_offer(&nearest, "--help");
    nearest_offer(&nearest, "--version");
    if (name[0] == '-' && nearest.distance > 2)
        cli_fail("'%s' is not a command; options come after one, as in 'openshim run %s ...'", name,
                 name);
    cli_fail("unknown command '%s'; did you mean '%s'?", name, nearest.best);
}

int main(int argc, char **argv)
{
    static char help[] = "--help";
    const char *name = argc > 1 ? argv[1] : NULL;

    cli_hand_over_if_inside_run(argv);
    if (!name)
        cli_fail("no command given; try 'openshim --help'");
    if (strcmp(name, "--version") == 0)
        cli_print_version();
    if (strcmp(name, "help") == 0 && argc > 2)
        return find_command(argv[2])->main(1, (char *[]){help, NULL});
    if (strcmp(name, "help") == 0 || strcmp(name, help) == 0 || strcmp(name, "-h") == 0)
        return print_help();
    return find_command(name)->main(argc - 2, argv + 2);
}
