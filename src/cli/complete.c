/*
 * `openshim complete WORD...`: what the shell may put for the last word. The scripts in
 * completions/ know no option themselves, so they cannot fall behind the tables.
 *
 * The first line is `files`, or `program N` if a command starts after N words, or `words`. After
 * `words` come the candidates, one a line, each with a tab and a description if it has one.
 */
#include "cli/cli.h"

#include "base/errors.h"

#include <stdio.h>
#include <string.h>

/* The word being completed. Candidates are for what follows its first `kept` bytes. */
struct stem {
    const char *word;
    int kept;
};

static void offer(struct stem stem, const char *candidate, const char *ending, const char *help)
{
    const char *typed = stem.word + stem.kept;

    if (candidate && strncmp(candidate, typed, strlen(typed)) == 0)
        printf("%.*s%s%s%s%s\n", stem.kept, stem.word, candidate, ending, help ? "\t" : "",
               help ? help : "");
}

/* Keeps all up to the last `separator`. Returns whether there is one. */
static bool keep_through(struct stem *stem, char separator)
{
    const char *last = strrchr(stem->word + stem->kept, separator);

    if (last)
        stem->kept = (int)(last + 1 - stem->word);
    return last;
}

static void offer_rules(struct stem stem, const char *ending)
{
    for (enum rule_id id = 0; id < RULE_COUNT; id++)
        offer(stem, rule_get(id)->id, ending, rule_get(id)->message);
}

static void offer_rule_settings(struct stem stem)
{
    if (keep_through(&stem, '=')) {
        for (enum level level = 0; level < LEVEL_COUNT; level++)
            offer(stem, level_name(level), "", NULL);
    } else {
        offer(stem, "all", "=", "every rule");
        offer_rules(stem, "=");
    }
}

static void offer_flags(struct stem stem)
{
    keep_through(&stem, '|');
    for (size_t i = 0; flag_name_at(i); i++)
        offer(stem, flag_name_at(i), "", flag_meaning(flag_name_at(i)));
}

static void offer_dialects(struct stem stem)
{
    for (enum dialect_id id = 0; id < DIALECT_COUNT; id++)
        offer(stem, dialect_name(id), "", NULL);
}

static void offer_errors(struct stem stem)
{
    for (int error = 1; error <= ERROR_LAST; error++)
        offer(stem, error_name(error), "", error_text(error));
}

static void offer_error_list(struct stem stem)
{
    keep_through(&stem, ',');
    offer_errors(stem);
}

static const struct {
    const char *option;
    void (*offer)(struct stem stem);
} vocabularies[] = {
    {"dialect", offer_dialects},
    {"errno", offer_error_list},
    {"fail", offer_errors},
    {"rule", offer_rule_settings},
};

/* An argument that the help text spells as one|two|three. */
static void offer_alternatives(struct stem stem, const char *alternatives)
{
    char room[128], *rest = room;

    snprintf(room, sizeof room, "%s", alternatives);
    while (rest)
        offer(stem, strsep(&rest, "|"), "", NULL);
}

static void complete_argument(const struct option_spec *option, int index, struct stem stem)
{
    if (option->kinds[index] != ARGUMENT_WORD) {
        puts("files");
        return;
    }
    puts("words");
    if (strchr(option->arguments[index], '|'))
        offer_alternatives(stem, option->arguments[index]);
    for (size_t i = 0; i < COUNT_OF(vocabularies); i++)
        if (strcmp(vocabularies[i].option, option->name) == 0)
            vocabularies[i].offer(stem);
}

/* The command's own options and then the run's, in turn; NULL after the last. */
static const struct option_spec *option_at(const struct command *command, size_t index)
{
    const struct option_spec *tables[] = {command->options,
                                          command->takes_run_options ? option_table : NULL};

    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct option_spec *option = tables[i]; option && option->name; option++)
            if (index-- == 0)
                return option;
    return NULL;
}

/* The option that `--NAME` or `--NAME=VALUE` gives, or NULL. */
static const struct option_spec *find_option(const struct command *command, const char *word)
{
    const char *name = word + strspn(word, "-");
    size_t length = strcspn(name, "=");
    const struct option_spec *option;

    for (size_t i = 0; (option = option_at(command, i)); i++)
        if (strlen(option->name) == length && strncmp(option->name, name, length) == 0)
            break;
    return option;
}

static void complete_option(const struct command *command, const char *word)
{
    const struct option_spec *option = find_option(command, word);
    const char *equals = strchr(word, '=');
    struct stem stem = {word, 0};
    char name[64];

    if (equals && option && option->arguments[0]) {
        complete_argument(option, 0, (struct stem){word, (int)(equals + 1 - word)});
        return;
    }
    puts("words");
    offer(stem, "--help", "", "list the options");
    for (size_t i = 0; (option = option_at(command, i)); i++) {
        snprintf(name, sizeof name, "--%s", option->name);
        if (option->help)
            offer(stem, name, "", option->help);
    }
}

/* What an operand is shows in the usage line. The first follows `before` words. */
static void complete_operand(const struct command *command, int before, const char *word)
{
    if (strstr(command->usage, "PROGRAM")) {
        printf("program %d\n", before);
    } else if (strstr(command->usage, "RULE")) {
        puts("words");
        offer_rules((struct stem){word, 0}, "");
        offer_flags((struct stem){word, 0});
    } else {
        puts(*command->usage ? "files" : "words");
    }
}

/* words[0] names the command, and words[last] is being completed. */
static void complete_within(const struct command *command, char **words, int last)
{
    bool options_ended = false;
    int at = 1;

    while (at < last && words[at][0] == '-' && !options_ended) {
        const struct option_spec *option = find_option(command, words[at]);
        int index = strchr(words[at], '=') != NULL;

        options_ended = strcmp(words[at++], "--") == 0;
        for (; option && index < 2 && option->arguments[index]; index++) {
            if (at++ == last) {
                complete_argument(option, index, (struct stem){words[last], 0});
                return;
            }
        }
    }
    if (at == last && words[last][0] == '-' && !options_ended)
        complete_option(command, words[last]);
    else
        complete_operand(command, at, words[last]);
}

static void complete_command_name(struct stem stem)
{
    puts("words");
    for (size_t i = 0; commands[i]; i++)
        if (commands[i]->summary)
            offer(stem, commands[i]->name, "", commands[i]->summary);
    if (stem.word[0] == '-') {
        offer(stem, "--help", "", "list the commands");
        offer(stem, "--version", "", "print the version");
    }
}

static int complete_main(int count, char **words)
{
    if (count <= 1 || (count == 2 && strcmp(words[0], "help") == 0))
        complete_command_name((struct stem){count ? words[count - 1] : "", 0});
    for (size_t i = 0; count > 1 && commands[i]; i++)
        if (strcmp(commands[i]->name, words[0]) == 0)
            complete_within(commands[i], words, count - 1);
    cli_finish_output();
    return 0;
}

const struct command complete_command = {
    .name = "complete",
    .usage = "WORD...",
    .main = complete_main,
};
