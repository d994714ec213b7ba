/* From words to applied options, and the errors on the way. */
#include "config/options.h"

#include "base/errors.h"
#include "base/path.h"
#include "base/pattern.h"
#include "base/scratch.h"
#include "config/words.h"

#include <string.h>

enum {
    NAME_ROOM = 64
};

int parser_fail(struct parser *parser, const char *format, ...)
{
    SCRATCH_SCOPE;
    struct text cause = text_in_scratch(OPTIONS_WORD_LIMIT + 512), *error = &parser->error;
    va_list arguments;

    va_start(arguments, format);
    text_vaddf(&cause, format, arguments);
    va_end(arguments);

    text_truncate(error, 0);
    if (parser->source) {
        text_add_escaped(error, parser->source);
        if (parser->line)
            text_addf(error, ":%u", parser->line);
        text_add(error, ": ");
    }
    if (parser->option)
        text_addf(error, "--%s: ", parser->option->name);
    text_add_escaped(error, cause.data);
    if (cause.cut)
        text_add(error, "...");
    return -1;
}

int parser_fail_unknown(struct parser *parser, const char *kind, const struct nearest *nearest)
{
    return parser_fail(parser, "unknown %s '%.*s'; did you mean '%s'?", kind, NAME_ROOM,
                       nearest->word, nearest->best);
}

int parser_number(struct parser *parser, const char *word, uint64_t least, uint64_t most,
                  uint64_t *value)
{
    const char *end = word;

    if (!parse_number(&end, 10, value) || *end || *value < least || *value > most)
        return parser_fail(parser, "'%s' is not a whole number from %lu to %lu", word, least, most);
    return 0;
}

int parser_errno(struct parser *parser, const char *word, int *error)
{
    struct nearest nearest = {.word = word};

    *error = error_by_name(word);
    if (*error)
        return 0;
    for (int known = 1; known <= ERROR_LAST; known++)
        nearest_offer(&nearest, error_name(known));
    return parser_fail_unknown(parser, "errno name", &nearest);
}

int parser_dialect(struct parser *parser, const char *word, enum dialect_id *dialect)
{
    struct nearest nearest = {.word = word};

    for (*dialect = 0; *dialect < DIALECT_COUNT; ++*dialect) {
        if (strcmp(dialect_name(*dialect), word) == 0)
            return 0;
        nearest_offer(&nearest, dialect_name(*dialect));
    }
    return parser_fail_unknown(parser, "dialect", &nearest);
}

int parser_rule(struct parser *parser, const char *word, int *rule)
{
    struct nearest nearest = {.word = word};

    *rule = rule_by_id(word);
    if (*rule >= 0 || strcmp(word, "all") == 0)
        return 0;
    nearest_offer(&nearest, "all");
    for (int known = 0; known < RULE_COUNT; known++)
        nearest_offer(&nearest, rule_get((enum rule_id)known)->id);
    return parser_fail_unknown(parser, "rule", &nearest);
}

int parser_store(struct parser *parser, const char *string, config_string *stored)
{
    *stored = config_store(parser->config, string);
    if (!*stored)
        return parser_fail(parser, "the paths and patterns take more than %d MiB in all",
                           CONFIG_STRING_ROOM >> 20);
    return 0;
}

/* Whether a glob applies in any directory: it has no slash but at its end, or starts with `**`. */
static bool glob_floats(const char *glob, size_t *length)
{
    for (*length = strlen(glob); *length > 1 && glob[*length - 1] == '/';)
        --*length;
    return strncmp(glob, "**", 2) == 0 || !memchr(glob, '/', *length);
}

int parser_expand(struct parser *parser, enum argument_kind kind, const char *word,
                  struct text *expanded)
{
    bool at_home = word[0] == '~' && (word[1] == '/' || !word[1]);
    const char *base = word[0] == '/' ? "/" : at_home ? parser->home : parser->directory;
    size_t length = strlen(word);

    if (kind != ARGUMENT_WORD && length == 0)
        return parser_fail(parser, "the path is empty");
    if (kind == ARGUMENT_WORD ||
        (kind == ARGUMENT_GLOB && !at_home && glob_floats(word, &length))) {
        text_add_bytes(expanded, word, length);
    } else if (!base || base[0] != '/') {
        return parser_fail(parser, "cannot find '%s': %s", word,
                           at_home ? "HOME is not set to a folder"
                                   : "the working directory is gone");
    } else if (kind == ARGUMENT_GLOB) {
        pattern_add_literal(expanded, base);
        path_push_collapsed(expanded, word + at_home); /* a glob meets tidy paths only */
    } else {
        path_push_tidy(expanded, base);
        path_push_tidy(expanded, word + at_home);
    }
    if (expanded->cut || (kind == ARGUMENT_PATH && expanded->length >= PATH_MAX))
        return parser_fail(parser, "an argument is longer than %d bytes: %.*s...",
                           kind == ARGUMENT_PATH ? PATH_MAX - 1 : OPTIONS_WORD_LIMIT, NAME_ROOM,
                           word);
    return 0;
}

static const struct option_spec *search_table(const struct option_spec *table, const char *name)
{
    for (; table && table->name; table++)
        if (strcmp(table->name, name) == 0)
            return table;
    return NULL;
}

static void offer_table(const struct option_spec *table, struct nearest *nearest)
{
    for (; table && table->name; table++)
        if (table->help)
            nearest_offer(nearest, table->name);
}

static const struct option_spec *find_option(struct parser *parser, const char *dashes,
                                             const char *name)
{
    const struct option_spec *common = parser->config ? option_table : NULL, *found;
    struct nearest nearest = {.word = name};

    found = search_table(parser->extra, name);
    if (!found)
        found = search_table(common, name);
    if (found)
        return found;
    offer_table(parser->extra, &nearest);
    offer_table(common, &nearest);
    if (parser->launcher && !parser->source)
        nearest_offer(&nearest, "help");
    parser_fail(parser, "unknown option '%s%.*s'; did you mean '--%s'?", dashes, NAME_ROOM, name,
                nearest.best);
    return NULL;
}

static int argument_count(const struct option_spec *option)
{
    return !!option->arguments[0] + !!option->arguments[1];
}

static int fail_usage(struct parser *parser, const struct option_spec *option, const char *problem)
{
    const char *const *names = option->arguments;

    return parser_fail(parser, "%s; write --%s%s%s%s%s", problem, option->name, names[0] ? " " : "",
                       names[0] ? names[0] : "", names[1] ? " " : "", names[1] ? names[1] : "");
}

static int expand_and_apply(struct parser *parser, const struct option_spec *option,
                            const char *const *words)
{
    SCRATCH_SCOPE;
    const char *arguments[2] = {NULL, NULL};
    int count = argument_count(option);

    if (option->needs_launcher && !parser->launcher && !parser->resumed)
        return parser_fail(parser, "this option needs the launcher; use 'openshim run'");
    for (int i = 0; i < count; i++) {
        struct text expanded = text_in_scratch(OPTIONS_WORD_LIMIT + 1);

        if (parser_expand(parser, option->kinds[i], words[i], &expanded) < 0)
            return -1;
        arguments[i] = expanded.data;
    }
    parser->restated = arguments[0];
    if (option->apply(parser, arguments) < 0)
        return -1;
    arguments[0] = parser->restated;
    if (parser->config && (count == 0 || arguments[0]) &&
        option == search_table(option_table, option->name))
        config_record(parser->config, option->name, count, arguments);
    return 0;
}

static int apply(struct parser *parser, const struct option_spec *option, int count,
                 const char *const *words)
{
    int result;

    parser->option = option;
    if (count == argument_count(option))
        result = expand_and_apply(parser, option, words);
    else if (count < argument_count(option))
        result = fail_usage(parser, option, "an argument is missing");
    else if (argument_count(option) == 0)
        result = fail_usage(parser, option, "it takes no argument");
    else
        result = fail_usage(parser, option, "too many arguments (quote a path that has spaces)");
    parser->option = NULL;
    return result;
}

int options_apply(struct parser *parser, const char *name, int count, const char *const *arguments)
{
    const struct option_spec *option = find_option(parser, "--", name);

    return option ? apply(parser, option, count, arguments) : -1;
}

/*
 * Applies the option in words[0], as NAME or NAME=VALUE, and returns how many words it took. On a
 * line of a file, all of them are its arguments.
 */
static int take_option(struct parser *parser, int count, char *const *words, bool whole_line)
{
    const char *word = words[0] + (words[0][0] == '-') + (strncmp(words[0], "--", 2) == 0);
    const char *equals = strchrnul(word, '='), *arguments[3];
    const struct option_spec *option;
    char room[NAME_ROOM];
    struct text name = TEXT_IN(room);
    int given = 0, taken = 1, wanted;

    text_add_bytes(&name, word, (size_t)(equals - word));
    option = find_option(parser, word == words[0] + 1 ? "-" : "--", name.data);
    if (!option)
        return -1;
    if (*equals && (equals[1] || !whole_line))
        arguments[given++] = equals + 1;
    else if (whole_line && count > 2 && strcmp(words[1], "=") == 0)
        taken++;
    wanted = whole_line ? (int)COUNT_OF(arguments) : argument_count(option);
    /* `--bind a -- program` lacks an argument; it does not bind on a path named `--`. */
    while (given < wanted && taken < count && (whole_line || strncmp(words[taken], "--", 2) != 0))
        arguments[given++] = words[taken++];
    return apply(parser, option, given, arguments) < 0 ? -1 : taken;
}

int options_parse_words(struct parser *parser, int count, char *const *words)
{
    int at = 0;

    while (at < count && words[at][0] == '-' && words[at][1]) {
        int taken;

        if (strcmp(words[at], "--") == 0)
            return at + 1;
        taken = take_option(parser, count - at, words + at, false);
        if (taken < 0)
            return -1;
        at += taken;
    }
    return at;
}

int options_parse_string(struct parser *parser, const char *string)
{
    SCRATCH_SCOPE;
    struct words words;
    const char *problem = words_split(string, false, &words);
    int taken;

    if (problem)
        return parser_fail(parser, "%s", problem);
    taken = options_parse_words(parser, words.count, words.list);
    if (taken >= 0 && taken < words.count)
        return parser_fail(parser, "'%s' is not an option; options start with --",
                           words.list[taken]);
    return taken < 0 ? -1 : 0;
}

int parser_check_encoding(struct parser *parser, const char *word)
{
    uint32_t code_point;

    for (size_t at = 0, length; word[at]; at += length)
        if (!(length = utf8_decode(word + at, &code_point)))
            return parser_fail(parser, "'%s' is not UTF-8; save the file as UTF-8", word);
    return 0;
}

int options_parse_line(struct parser *parser, char *line)
{
    SCRATCH_SCOPE;
    struct words words;
    const char *problem = words_split(line, true, &words);

    if (problem)
        return parser_fail(parser, "%s", problem);
    for (int i = 0; i < words.count; i++)
        if (parser_check_encoding(parser, words.list[i]) < 0)
            return -1;
    return words.count > 0 && take_option(parser, words.count, words.list, true) < 0 ? -1 : 0;
}
