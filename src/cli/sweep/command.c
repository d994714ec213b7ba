#include "cli/sweep/command.h"

#include "base/path.h"
#include "base/scratch.h"
#include "cli/cli.h"
#include "config/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* These are about the sweep's own verdicts. */
static const char *const output_options[] = {
    "report", "log", "quiet", "trace", "suppressions", "error-exitcode",
};

void command_add_word(char ***words, const char *word)
{
    size_t count = 0;

    while ((*words)[count])
        count++;
    *words = cli_need(reallocarray(*words, count + 2, sizeof **words));
    (*words)[count] = cli_need(strdup(word));
    (*words)[count + 1] = NULL;
}

static bool is_output_option(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(output_options); i++)
        if (strcmp(output_options[i], name) == 0)
            return true;
    return false;
}

static int argument_count(const char *name)
{
    const struct option_spec *option = option_table;

    while (option->name && strcmp(option->name, name) != 0)
        option++;
    return !!option->arguments[0] + !!option->arguments[1];
}

static bool has_writable_bind(const struct config *config)
{
    for (uint32_t i = 1; i < config->mount_count; i++)
        if (config->mounts[i].kind == MOUNT_BIND && !config->mounts[i].read_only)
            return true;
    return false;
}

char **command_user_options(const struct config *config)
{
    SCRATCH_SCOPE;
    char **options = cli_need(calloc(1, sizeof *options)), seed[32];
    struct words given;

    if (config->text_cut || words_split(config->text, false, &given))
        cli_fail("the options take more than %d KiB; put them in a --config file",
                 CONFIG_TEXT_ROOM >> 10);
    for (int at = 0; at < given.count;) {
        const char *name = given.list[at] + strlen("--");

        for (int end = at + 1 + argument_count(name); at < end; at++)
            if (!is_output_option(name))
                command_add_word(&options, given.list[at]);
    }
    if (has_writable_bind(config) && !config->overlay_binds)
        command_add_word(&options, "--overlay-binds");
    /* All runs must draw the same faults from the user's own rules. */
    if (config->seed && !config->seeded) {
        snprintf(seed, sizeof seed, "--seed=%lu", (unsigned long)config->seed);
        command_add_word(&options, seed);
    }
    return options;
}

/* Whether a terminal shows all of it as it is. */
static bool is_printable(const char *word)
{
    SCRATCH_SCOPE;
    size_t length = strlen(word);
    struct text escaped = text_in_scratch(4 * length + 1);

    text_add_escaped(&escaped, word);
    for (; *word; word++)
        length += *word == '"' || *word == '\\';
    return escaped.length == length;
}

/* printf works in every shell, but a substitution drops its last newlines. */
static void print_encoded(FILE *line, const char *word)
{
    size_t length = strlen(word);

    while (length > 0 && word[length - 1] == '\n')
        length--;
    fputs("\"$(printf %b '", line);
    for (const char *at = word; at < word + length; at++) {
        if (*at == '\n')
            fputs("\\n", line);
        else if (*at < ' ' || *at > '~' || strchr("'\\!", *at))
            fprintf(line, "\\0%03o", (unsigned char)*at);
        else
            fputc(*at, line);
    }
    fputs("')\"", line);
    for (; word[length]; length++)
        fputs("$'\\n'", line);
}

static void print_word(FILE *line, const char *before, const char *word)
{
    SCRATCH_SCOPE;
    struct text quoted = text_in_scratch(4 * strlen(word) + 3);

    fputs(before, line);
    text_add_shell_word(&quoted, word);
    if (is_printable(word))
        fputs(quoted.data, line);
    else
        print_encoded(line, word);
}

static void print_input(FILE *line, const struct input *input)
{
    char room[PATH_MAX];
    struct text path = TEXT_IN(room);

    if (input->kind == INPUT_EMPTY)
        fputs(" </dev/null", line);
    else if (input->kind == INPUT_FILE && input->start == 0 &&
             path_real("/proc/self/fd/0", &path) == 0 && access(path.data, R_OK) == 0)
        print_word(line, " <", path.data);
    else
        fputs(" # with the same standard input", line);
}

char *command_for_replay(const struct trial_setup *setup, const char *rule)
{
    char *command = NULL;
    size_t size;
    FILE *line = cli_need(open_memstream(&command, &size));

    print_word(line, "", program_invocation_name);
    fputs(" run --overlay / \"$(mktemp -d)\"", line);
    for (char **word = setup->options; *word; word++)
        print_word(line, " ", *word);
    if (rule)
        print_word(line, " --rule ", rule);
    print_word(line, " --fail ", setup->fault);
    fputs(" --", line);
    for (char **word = setup->argv; *word; word++)
        print_word(line, " ", *word);
    print_input(line, &setup->input);
    return cli_need(fclose(line) == 0 ? command : NULL);
}
