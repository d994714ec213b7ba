/* Prints openshim-rules(7), from the table of rules. */
#include "cli/explain_manual.h"
#include "dialect/dialect.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    WIDTH = 72
};

static const char opening[] =
    ".\\\" Made from src/check/rules.def by the build target rules-page. Edit that, not this.\n"
    ".Dd December 21, 2026\n"
    ".Dt OPENSHIM-RULES 7\n"
    ".Os\n"
    ".Sh NAME\n"
    ".Nm openshim-rules\n"
    ".Nd the misuses of open and of descriptors that openshim finds\n"
    ".Sh DESCRIPTION\n"
    "Each rule has a stable id and a level, which\n"
    ".Fl -rule Ar id Ns = Ns Ar level\n"
    "changes:\n"
    ".Bl -tag -width warning\n"
    ".It Cm off\n"
    "Nothing is checked.\n"
    ".It Cm warning\n"
    "The finding is reported, and the call goes on unchanged.\n"
    ".It Cm error\n"
    "The same, and it counts for\n"
    ".Fl -error-exitcode .\n"
    ".It Cm reject\n"
    "The call fails with\n"
    ".Er EINVAL\n"
    "and touches nothing.\n"
    "What is found at exit or exec, inside\n"
    ".Xr fclose 3\n"
    "or\n"
    ".Xr close_range 2 ,\n"
    "or by a failed seek, sync or *at call is only reported.\n"
    ".It Cm abort\n"
    "The process stops at the call with\n"
    ".Dv SIGABRT ,\n"
    "for a debugger.\n"
    ".El\n"
    ".Pp\n"
    "One mistake draws one finding, from the most specific rule, once for each\n"
    "call site.\n"
    "A less specific rule is heard as well if you set it to a higher level.\n"
    "Where the facts are in doubt, a rule stays quiet.\n"
    ".Pp\n"
    "Only its second step shows that a loop is closing every number.\n"
    "At the levels\n"
    ".Cm reject\n"
    "and\n"
    ".Cm abort\n"
    "the first step cannot wait for that, and counts.\n"
    ".Pp\n"
    "In the examples,\n"
    ".Pa data\n"
    "is a file with some text,\n"
    ".Pa link\n"
    "a symlink to it,\n"
    ".Pa fifo\n"
    "a FIFO,\n"
    ".Pa tmp\n"
    "a directory of mode 1777, and\n"
    ".Va terminal\n"
    "the name of an unused terminal.\n"
    "The finding points at the line marked\n"
    ".Dq here .\n";

static const char closing[] = ".Sh SEE ALSO\n"
                              ".Xr openshim 1 ,\n"
                              ".Xr open 2 ,\n"
                              ".Xr libopenshim 7 ,\n"
                              ".Xr openshim-dialects 7\n";

/* Each sentence starts a line, as mdoc wants. */
static void print_prose(const char *words)
{
    int column = 0;

    while (*words) {
        int length = (int)strcspn(words, " ");

        if (column > 0 && column + length >= WIDTH)
            column = printf("\n") - 1;
        column += printf("%s%.*s", column ? " " : *words == '.' ? "\\&" : "", length, words);
        if (words[length - 1] == '.' && words[length])
            column = printf("\n") - 1;
        words += length + (words[length] == ' ');
    }
}

static void print_paragraph(const char *label, const char *words)
{
    printf(".It %s\n", label);
    print_prose(words);
    putchar('\n');
}

static void print_example(const char *label, const char *code)
{
    printf(".It %s\n.Bd -literal -compact\n%s.Ed\n", label, code);
}

static void print_level(enum rule_id id)
{
    enum level usual = rule_default_level(id, DIALECT_LINUX);
    enum level foreign = rule_default_level(id, DIALECT_POSIX);

    printf(".It Level\n");
    if (rule_manual[id].group == GROUP_ERROR_PATHS)
        printf("error, in a sweep\n");
    else if (usual != foreign)
        printf("%s; %s under a dialect other than linux\n", level_name(usual), level_name(foreign));
    else
        printf("%s\n", level_name(usual));
}

static void print_rule(enum rule_id id)
{
    const struct rule *rule = rule_get(id);

    printf(".Ss %s\n.Bl -tag -width Finding -compact\n", rule->id);
    print_paragraph("Finding", rule->message);
    print_level(id);
    print_paragraph("When", rule_manual[id].trigger);
    print_paragraph("Why", rule->why);
    print_paragraph("Fix", rule->fix);
    if (rule->cwe)
        printf(".It See\nCWE-%u\n", rule->cwe);
    print_example("Wrong", rule_manual[id].wrong);
    print_example("Right", rule_manual[id].right);
    printf(".El\n");
}

static void print_group(enum rule_group group)
{
    printf(".Sh ");
    for (const char *letter = group_manual[group].title; *letter; letter++)
        putchar(toupper((unsigned char)*letter));
    putchar('\n');
    print_prose(group_manual[group].about);
    putchar('\n');
    for (enum rule_id id = 0; id < RULE_COUNT; id++)
        if (rule_manual[id].group == group)
            print_rule(id);
}

int main(void)
{
    fputs(opening, stdout);
    for (enum rule_group group = 0; group < GROUP_COUNT; group++)
        print_group(group);
    fputs(closing, stdout);
    return fflush(stdout) != 0;
}
