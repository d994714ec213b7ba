/* openshim report, and its text format. */
#include "base/path.h"
#include "base/scratch.h"
#include "cli/cli.h"
#include "cli/findings.h"

#include <stdlib.h>
#include <string.h>

static const char *const use_headings[] = {
    [FILE_READ] = "files read",
    [FILE_WRITTEN] = "files written",
    [FILE_NOT_FOUND] = "files not found",
    [FILE_REFUSED] = "files that could not be opened",
};

static void print_item(const char *name, const char *after)
{
    SCRATCH_SCOPE;
    struct text text = text_in_scratch(4 * strlen(name) + 1);

    text_add_escaped(&text, name);
    printf("    %s%s", text.data, after);
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static void print_files(json_t *files, enum file_use use)
{
    const char **paths = cli_need(calloc(json_object_size(files) + 1, sizeof *paths)), *path;
    size_t count = 0;
    json_t *uses;

    json_object_foreach(files, path, uses)
    {
        if (json_integer_value(uses) >> use & 1)
            paths[count++] = path;
    }
    qsort(paths, count, sizeof *paths, compare_paths);
    if (count)
        printf("%s (%zu):\n", use_headings[use], count);
    for (size_t i = 0; i < count; i++)
        print_item(paths[i], "\n");
    free(paths);
}

static void print_faults(json_t *faults)
{
    const char *rule;
    json_t *count;

    if (json_object_size(faults))
        puts("opens failed by --fail:");
    json_object_foreach(faults, rule, count)
    {
        print_item(rule, ": ");
        printf("%lld\n", (long long)json_integer_value(count));
    }
}

static void write_text(const struct findings *findings)
{
    struct tally tally = {0};
    char buffer[256];
    struct text total = TEXT_IN(buffer);

    for (size_t i = 0; i < findings->count; i++) {
        char *text =
            record_text(findings->records[i], cli_use_colour(fileno(stdout)), findings->root);

        fputs(text, stdout);
        free(text);
        tally_add(&tally, findings->records[i]->level, findings->records[i]->count);
    }
    for (enum file_use use = 0; use < FILE_USES; use++)
        print_files(findings->files, use);
    print_faults(findings->faults);
    if (findings->count)
        tally_add_text(&total, &tally);
    fputs(total.data, stdout);
}

static const struct format {
    const char *name;
    void (*write)(const struct findings *findings);
} formats[] = {
    {"text", write_text},
    {"sarif", findings_write_sarif},
    {"junit", findings_write_junit},
};

struct choices {
    const struct format *format;
    char *root;
    uint64_t error_exitcode;
};

static int set_format(struct parser *parser, const char *const *arguments)
{
    struct choices *choices = parser->context;
    struct nearest nearest = {.word = arguments[0]};

    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (strcmp(formats[i].name, arguments[0]) == 0) {
            choices->format = &formats[i];
            return 0;
        }
        nearest_offer(&nearest, formats[i].name);
    }
    return parser_fail_unknown(parser, "format", &nearest);
}

/* It need not exist here: the report may come from another machine. */
static int set_root(struct parser *parser, const char *const *arguments)
{
    struct choices *choices = parser->context;
    size_t room = strlen(arguments[0]) + 2;
    struct text root = text_in(cli_need(malloc(room)), room);

    text_add_char(&root, '/');
    path_push_collapsed(&root, arguments[0]);
    free(choices->root);
    choices->root = root.data;
    return 0;
}

static int set_error_exitcode(struct parser *parser, const char *const *arguments)
{
    struct choices *choices = parser->context;

    return parser_number(parser, arguments[0], 0, 255, &choices->error_exitcode);
}

static int exit_status(const struct findings *findings, const struct choices *choices)
{
    for (size_t i = 0; i < findings->count; i++)
        if (findings->records[i]->level >= LEVEL_ERROR)
            return (int)choices->error_exitcode;
    return 0;
}

/* Options may follow files, up to a `--`. Moves the files to the front, and returns how many. */
static int gather_files(struct choices *choices, int count, char **words)
{
    int files = 0;

    for (int at = 0, taken; at < count; at++) {
        at += taken = cli_parse(&report_command, NULL, choices, count - at, words + at);
        if (taken > 0 && strcmp(words[at - 1], "--") == 0)
            while (at < count)
                words[files++] = words[at++];
        else if (at < count)
            words[files++] = words[at];
    }
    return files;
}

static int report_main(int count, char **words)
{
    struct choices choices = {.format = formats};
    int files = gather_files(&choices, count, words), status;
    struct findings findings;

    if (files == 0)
        cli_fail("report needs a file that --report wrote, or - for standard input");
    findings_init(&findings);
    if (choices.root)
        findings.root = choices.root;
    for (int i = 0; i < files; i++)
        if (!findings_read(&findings, words[i]))
            exit(EXIT_OPENSHIM);
    choices.format->write(&findings);
    cli_finish_output();
    status = exit_status(&findings, &choices);
    findings_free(&findings);
    free(choices.root);
    return status;
}

static const struct option_spec report_options[] = {
    {.name = "format",
     .arguments = {"text|sarif|junit"},
     .help = "what to write; text is the default",
     .apply = set_format},
    {.name = "source-root",
     .arguments = {"DIR"},
     .help = "name source files relative to DIR, not to the working directory",
     .apply = set_root,
     .kinds = {ARGUMENT_PATH}},
    {.name = "error-exitcode",
     .arguments = {"N"},
     .help = "exit N if there is a finding of level error or above",
     .apply = set_error_exitcode},
    {0},
};

const struct command report_command = {
    .name = "report",
    .usage = "[--format text|sarif|junit] FILE...",
    .summary = "merge and convert reports",
    .help = "Merges the findings of the FILEs, adds source lines where they lack them, and writes\n"
            "them to standard output. For a run with --trace, the text also lists the files that\n"
            "were read, written and not found. A FILE of - is standard input.\n",
    .options = report_options,
    .main = report_main,
};
