/* openshim explain: decodes flags, or describes a rule. */
#include "cli/cli.h"

#include "base/scratch.h"
#include "check/arguments.h"
#include "cli/explain_manual.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    WIDTH = 80,
    INDENT = 4,
    DESCRIPTION_ROOM = 4096
};

#define SEPARATORS "|, \t\n()"

static void print_wrapped(const char *label, const char *words)
{
    int column = printf("%*s%s", INDENT, "", label), margin = column;

    while (*words) {
        int length = (int)strcspn(words, " ");

        if (column > margin && column + 1 + length > WIDTH)
            column = printf("\n%*s", margin, "") - 1;
        column += printf("%s%.*s", column > margin ? " " : "", length, words);
        words += length + (words[length] == ' ');
    }
    putchar('\n');
}

static void print_lines(const char *heading, const char *lines)
{
    printf("\n%s:\n", heading);
    for (int length; *lines; lines += length + (lines[length] == '\n')) {
        length = (int)strcspn(lines, "\n");
        printf("%*s%.*s\n", INDENT, "", length, lines);
    }
}

static const char *default_level(enum rule_id id, enum dialect_id dialect)
{
    return rule_manual[id].group == GROUP_ERROR_PATHS ? "sweep"
                                                      : level_name(rule_default_level(id, dialect));
}

static void list_rules(enum dialect_id dialect)
{
    for (enum rule_id id = 0; id < RULE_COUNT; id++) {
        if (id == 0 || rule_manual[id].group != rule_manual[id - 1].group)
            printf("%s%s:\n", id ? "\n" : "", group_manual[rule_manual[id].group].title);
        printf("  %-24s %-8s %s\n", rule_get(id)->id, default_level(id, dialect),
               rule_get(id)->message);
    }
}

static void explain_rule(enum rule_id id, enum dialect_id dialect)
{
    const struct rule *rule = rule_get(id);
    const struct rule_manual *manual = &rule_manual[id];

    printf("%s: %s\n", rule->id, rule->message);
    print_wrapped("level: ", manual->group == GROUP_ERROR_PATHS ? "error, in openshim sweep"
                                                                : default_level(id, dialect));
    print_wrapped("when:  ", manual->trigger);
    print_wrapped("why:   ", rule->why);
    print_wrapped("fix:   ", rule->fix);
    if (rule->cwe)
        printf("%*ssee:   CWE-%u\n", INDENT, "", rule->cwe);
    print_lines("Wrong", manual->wrong);
    print_lines("Right", manual->right);
}

static void print_meanings(const char *names)
{
    char *copy = cli_need(strdup(names)), *rest = copy;

    for (const char *name; (name = strsep(&rest, "|"));)
        printf("%*s%-12s %s\n", INDENT, "", name,
               flag_meaning(name) ? flag_meaning(name) : "no system assigns these bits");
    free(copy);
}

static void print_broken_rule(enum rule_id id, enum dialect_id dialect, int flags)
{
    const struct rule *rule = rule_get(id);
    enum level level = rule_default_level(id, dialect);
    struct wording wording = wording_in_scratch();

    arguments_word(&wording, id, dialect, flags, 0);
    printf("\n%s: %s [%s]\n", level == LEVEL_OFF ? "off by default" : level_name(level),
           wording.message.length ? wording.message.data : rule->message, rule->id);
    print_wrapped("", wording.why.length ? wording.why.data : rule->why);
    print_wrapped("fix: ", wording.fix.length ? wording.fix.data : rule->fix);
}

static void explain_flags(int flags, enum dialect_id dialect)
{
    SCRATCH_SCOPE;
    uint64_t broken = arguments_check_flags(dialect, flags);
    struct text text = text_in_scratch(DESCRIPTION_ROOM);
    char heading[32];

    flags_add_names(&text, flags);
    printf("%s = 0x%x = %#o = %d\n", text.data, (unsigned)flags, (unsigned)flags, flags);
    print_meanings(text.data);
    for (enum rule_id id = 0; id < RULE_COUNT; id++)
        if ((broken & RULE_BIT(id)) && !(broken & arguments_more_specific(id)))
            print_broken_rule(id, dialect, flags);
    if (!broken)
        printf("\nThese flags break no rule.\n");
    if (dialect == DIALECT_LINUX)
        return;
    text_truncate(&text, 0);
    dialect_describe(&text, dialect, flags);
    snprintf(heading, sizeof heading, "Under %s", dialect_name(dialect));
    print_lines(heading, text.length ? text.data : "The flags act as on Linux.");
}

/* C's notations, and 0b and 0o. A negative one is how `int` flags print when bit 31 is set. */
static int read_number(const char *word)
{
    bool negative = *word == '-';
    const char *digits = word + negative;
    int prefix = digits[0] == '0' ? tolower((unsigned char)digits[1]) : 0;
    int base = prefix == 'x' ? 16 : prefix == 'b' ? 2 : digits[0] == '0' ? 8 : 10;
    unsigned long long value;
    char *end;

    if (prefix == 'x' || prefix == 'b' || prefix == 'o')
        digits += 2;
    value = strtoull(digits, &end, base);
    if (!isxdigit((unsigned char)*digits) || *end)
        cli_fail("'%s' is not a number in base %d", word, base);
    if (value > (negative ? (uint32_t)INT32_MIN : UINT32_MAX))
        cli_fail("%s does not fit in the 32 bits of open's flags", word);
    return (int)(uint32_t)(negative ? -value : value);
}

static int read_flag(const char *word, bool may_be_rule)
{
    struct nearest nearest = {.word = word};
    const char *name;
    int value;

    if (isdigit((unsigned char)word[word[0] == '-']))
        return read_number(word);
    for (size_t i = 0; (name = flag_name_at(i)); i++) {
        if ((strcasecmp(word, name) == 0 || strcasecmp(word, name + strlen("O_")) == 0) &&
            flag_by_name(name, &value))
            return value;
        nearest_offer(&nearest, name);
    }
    for (enum rule_id id = 0; may_be_rule && id < RULE_COUNT; id++)
        nearest_offer(&nearest, rule_get(id)->id);
    cli_fail("unknown %s '%s'; did you mean '%s'?", may_be_rule ? "flag or rule" : "flag", word,
             nearest.best);
}

static int read_flags(int count, char **words)
{
    bool alone = count == 1 && !strpbrk(words[0], SEPARATORS), any = false;
    int flags = 0;

    for (int i = 0; i < count; i++) {
        char *rest = words[i];

        for (const char *word; (word = strtok_r(rest, SEPARATORS, &rest)); any = true)
            flags |= read_flag(word, alone);
    }
    if (!any)
        cli_fail("explain needs flags, such as 0x241 or 'O_WRONLY|O_CREAT', or a rule");
    return flags;
}

static int apply_dialect(struct parser *parser, const char *const *arguments)
{
    return parser_dialect(parser, arguments[0], parser->context);
}

/* Options may stand before or after the other words, which are moved to the front. */
static int take_options(enum dialect_id *dialect, int count, char **words)
{
    int kept = 0;

    for (int at = 0; at < count;) {
        bool is_option = words[at][0] == '-' && !isdigit((unsigned char)words[at][1]);
        int taken =
            is_option ? cli_parse(&explain_command, NULL, dialect, count - at, words + at) : 0;

        at += taken;
        if (taken == 0)
            words[kept++] = words[at++];
    }
    return kept;
}

static int explain(int count, char **words)
{
    enum dialect_id dialect = DIALECT_LINUX;

    count = take_options(&dialect, count, words);
    if (count == 0)
        list_rules(dialect);
    else if (count == 1 && rule_by_id(words[0]) >= 0)
        explain_rule(rule_by_id(words[0]), dialect);
    else
        explain_flags(read_flags(count, words), dialect);
    cli_finish_output();
    return 0;
}

static const struct option_spec options[] = {
    {.name = "dialect",
     .arguments = {"NAME"},
     .help = "as linux, posix, netbsd or 4.3bsd sees it; the default is linux",
     .apply = apply_dialect},
    {0},
};

const struct command explain_command = {
    .name = "explain",
    .usage = "[--dialect NAME] [FLAGS|RULE]",
    .summary = "decode open flags, or describe a rule",
    .help = "FLAGS are names or numbers joined by |, such as 0x241, 01101 or 'O_RDONLY|O_TRUNC'.\n"
            "With neither FLAGS nor RULE, it lists the rules.\n",
    .options = options,
    .main = explain,
};
