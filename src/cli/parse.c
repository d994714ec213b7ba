/* A command's options, and its --help. */
#include "cli/cli.h"

#include "run/ticket.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    HELP_COLUMN = 26
};

static void print_options(const char *title, const struct option_spec *option)
{
    printf("\n%s:\n", title);
    for (; option->name; option++) {
        int width;

        if (!option->help)
            continue;
        width = printf("  --%s", option->name);
        for (size_t i = 0; i < COUNT_OF(option->arguments) && option->arguments[i]; i++)
            width += printf(" %s", option->arguments[i]);
        if (width >= HELP_COLUMN) {
            putchar('\n');
            width = 0;
        }
        printf("%*s%s\n", HELP_COLUMN - width, "", option->help);
    }
}

static _Noreturn void print_help(const struct command *command)
{
    printf("usage: openshim %s%s%s\n\n%s\n", command->name, *command->usage ? " " : "",
           command->usage, command->summary);
    if (command->help)
        printf("\n%s", command->help);
    if (command->options)
        print_options("Options", command->options);
    if (command->takes_run_options)
        print_options(command->options ? "Options of 'openshim run'" : "Options", option_table);
    cli_finish_output();
    exit(0);
}

/* Parses up to a --help or --version that stands where an option could, and acts on that. */
static int parse_command_line(const struct command *command, struct parser *parser, int count,
                              char **words)
{
    int end = 0, taken;

    while (end < count && strcmp(words[end], "--") != 0 && strcmp(words[end], "--help") != 0 &&
           strcmp(words[end], "-h") != 0 && strcmp(words[end], "--version") != 0)
        end++;
    taken = options_parse_words(parser, end, words);
    if (taken != end || end == count)
        return taken;
    if (strcmp(words[end], "--") == 0)
        return end + 1;
    if (strcmp(words[end], "--version") == 0)
        cli_print_version();
    print_help(command);
}

int cli_parse(const struct command *command, struct config *config, void *context, int count,
              char **words)
{
    char directory[PATH_MAX], error[OPTIONS_ERROR_ROOM];
    const char *inherited = getenv(OPTIONS_VARIABLE);
    struct ticket outer;
    struct parser parser = {
        .config = config,
        .directory = getcwd(directory, sizeof directory),
        .home = getenv("HOME"),
        .launcher = true,
        .source = OPTIONS_VARIABLE,
        .context = context,
        .error = TEXT_IN(error),
    };
    int taken;

    /* An outer supervisor applies its own options already. */
    if (config && inherited && !(ticket_read(environ, &outer) && outer.supervised) &&
        options_parse_string(&parser, inherited) < 0)
        cli_fail("%s", error);
    parser.source = NULL;
    parser.extra = command->options;
    taken = parse_command_line(command, &parser, count, words);
    if (taken < 0)
        cli_fail("%s", error);
    return taken;
}
