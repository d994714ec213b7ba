#include "config/fail.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

static int read_path(struct parser *parser, char *value, struct fault *fault)
{
    SCRATCH_SCOPE;
    struct text pattern = text_in_scratch(OPTIONS_WORD_LIMIT + 1);

    if (parser_expand(parser, ARGUMENT_GLOB, value, &pattern) < 0)
        return -1;
    return parser_store(parser, pattern.data, &fault->pattern);
}

static int read_flags(struct parser *parser, char *value, struct fault *fault)
{
    for (const char *name; (name = strsep(&value, "|"));) {
        struct nearest nearest = {.word = name};
        int flag;

        if (!flag_by_name(name, &flag)) {
            for (size_t i = 0; flag_name_at(i); i++)
                nearest_offer(&nearest, flag_name_at(i));
            return parser_fail_unknown(parser, "flag", &nearest);
        }
        if ((flag & ~O_ACCMODE) || (flag == 0 && strcmp(name, "O_RDONLY") != 0))
            fault->flags |= flag;
        else if (fault->access_mode < 0 || fault->access_mode == flag)
            fault->access_mode = flag;
        else
            return parser_fail(parser, "no open has two access modes; give a rule for each");
    }
    return 0;
}

static int read_nth(struct parser *parser, char *value, struct fault *fault)
{
    return parser_number(parser, value, 1, INT64_MAX, &fault->nth);
}

static int read_every(struct parser *parser, char *value, struct fault *fault)
{
    return parser_number(parser, value, 1, INT64_MAX, &fault->every);
}

/* Not strtod: the program's locale may want a comma. */
static int read_chance(struct parser *parser, char *value, struct fault *fault)
{
    const char *at = value;
    uint64_t whole = 0;
    bool digits = parse_number(&at, 10, &whole);
    double place = 0.1;

    fault->chance = (double)whole;
    if (*at == '.') {
        for (at++; *at >= '0' && *at <= '9'; at++, digits = true) {
            fault->chance += (*at - '0') * place;
            place /= 10;
        }
    }
    if (*at == '%') {
        fault->chance /= 100;
        at++;
    }
    if (!digits || *at || fault->chance > 1)
        return parser_fail(parser, "chance '%s' is not a number from 0 to 1", value);
    return 0;
}

static int read_site(struct parser *parser, char *value, struct fault *fault)
{
    const char *end = value;

    if (!parse_number(&end, 16, &fault->site) || *end || !fault->site)
        return parser_fail(parser, "site '%s' is not one that 'openshim sweep' prints", value);
    return 0;
}

static const struct {
    const char *key;
    int (*read)(struct parser *parser, char *value, struct fault *fault);
} conditions[] = {
    {"path", read_path},   {"flags", read_flags},   {"nth", read_nth},
    {"every", read_every}, {"chance", read_chance}, {"site", read_site},
};

/* Appends the path condition in a form that reads the same from any directory. */
static void restate_path(struct text *restated, const char *pattern)
{
    text_add(restated, ",path=");
    for (; *pattern; pattern++) {
        if (*pattern == ',' || (*pattern == '\\' && pattern[1]))
            text_add_char(restated, '\\');
        pattern += *pattern == '\\' && pattern[1];
        text_add_char(restated, *pattern);
    }
}

static int read_condition(struct parser *parser, char *field, struct fault *fault, unsigned *seen,
                          struct text *restated)
{
    struct nearest nearest = {.word = strsep(&field, "=")};

    for (size_t i = 0; i < COUNT_OF(conditions); i++) {
        nearest_offer(&nearest, conditions[i].key);
        if (strcmp(conditions[i].key, nearest.word) != 0)
            continue;
        if (!field || !*field)
            return parser_fail(parser, "'%s' needs a value, as in %s=...", nearest.word,
                               nearest.word);
        if (*seen & 1U << i)
            return parser_fail(parser, "'%s' is given twice; use a --fail for each", nearest.word);
        *seen |= 1U << i;
        if (conditions[i].read != read_path)
            text_addf(restated, ",%s=%s", nearest.word, field);
        return conditions[i].read(parser, field, fault);
    }
    return parser_fail_unknown(parser, "condition", &nearest);
}

/* Cuts off the next field. A comma after a backslash belongs to a glob. */
static char *next_field(char **rest)
{
    char *field = *rest, *end = field;

    if (!field)
        return NULL;
    for (; *end && *end != ','; end++)
        end += *end == '\\' && end[1];
    *rest = *end ? end + 1 : NULL;
    *end = '\0';
    return field;
}

int apply_fail(struct parser *parser, const char *const *arguments)
{
    struct config *config = parser->config;
    struct text fields = text_in_scratch(OPTIONS_WORD_LIMIT + 1);
    struct text restated = text_in_scratch(4 * OPTIONS_WORD_LIMIT);
    struct fault fault = {.access_mode = -1, .chance = -1};
    char *rest = fields.data, *field;
    unsigned seen = 0;

    if (config->fault_count == CONFIG_FAULTS)
        return parser_fail(parser, "there are more than %d rules", CONFIG_FAULTS);
    text_add(&fields, arguments[0]);
    field = next_field(&rest);
    text_add(&restated, field);
    if (parser_errno(parser, field, &fault.error) < 0 ||
        parser_store(parser, arguments[0], &fault.spec) < 0)
        return -1;
    while ((field = next_field(&rest)))
        if (read_condition(parser, field, &fault, &seen, &restated) < 0)
            return -1;
    if (fault.pattern)
        restate_path(&restated, config_get(config, fault.pattern));
    if (fault.chance >= 0 && !config->seeded && !config->seed)
        config->seed = sys_random() >> 32;
    config->faults[config->fault_count++] = fault;
    parser->restated = restated.data;
    return 0;
}
