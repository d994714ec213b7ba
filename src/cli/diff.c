/* openshim diff: what an overlaid run changed. */
#include "base/scratch.h"
#include "cli/changes/git.h"
#include "cli/changes/patch.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"
#include "report/record.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum format {
    FORMAT_NAMES,
    FORMAT_PATCH,
    FORMAT_JSON,
};

struct diff_options {
    enum format format;
    bool exit_code;
};

/* One line of the output. A file that became a directory, or the reverse, has two. */
struct row {
    const struct change *change;
    uint64_t old_mode, new_mode; /* 0 for no file */
    char *name;                  /* the path; that of a directory ends in a slash */
};

struct rows {
    struct row *all;
    size_t count;
};

struct status {
    char letter;
    const char *word;
};

static const struct {
    mode_t type;
    const char *word;
} kinds[] = {
    {S_IFREG, "file"},         {S_IFDIR, "directory"}, {S_IFLNK, "symlink"},
    {S_IFIFO, "fifo"},         {S_IFSOCK, "socket"},   {S_IFCHR, "character-device"},
    {S_IFBLK, "block-device"},
};

static const struct {
    enum difference bit;
    const char *word;
} differences[] = {
    {DIFFERS_CONTENT, "content"},
    {DIFFERS_MODE, "mode"},
    {DIFFERS_OWNER, "owner"},
    {DIFFERS_XATTRS, "xattrs"},
};

static void add_row(struct rows *rows, const struct change *change, uint64_t old_mode,
                    uint64_t new_mode)
{
    bool directory = S_ISDIR(old_mode) || S_ISDIR(new_mode);
    char *name;

    /* As in git, a directory that came or went is told of by what lies in it. */
    if ((!old_mode && !new_mode) || (directory && change->implied && (!old_mode || !new_mode)))
        return;
    if (asprintf(&name, "%s%s", change->path, directory ? "/" : "") < 0)
        name = NULL;
    rows->all[rows->count++] = (struct row){change, old_mode, new_mode, cli_need(name)};
}

static int compare_rows(const void *one, const void *other)
{
    return strcmp(((const struct row *)one)->name, ((const struct row *)other)->name);
}

static struct rows make_rows(const struct changes *changes)
{
    struct rows rows = {.all = cli_need(calloc(changes->count * 2, sizeof *rows.all))};

    for (size_t i = changes->count; i-- > 0;) {
        const struct change *change = changes->all[i];
        uint64_t old_mode = change->real.mode, new_mode = change->upper.st_mode;

        if (!change->selected || !change_is_listed(change))
            continue;
        if (change->parent)
            change->parent->implied = true;
        if (S_ISDIR(old_mode) == S_ISDIR(new_mode)) {
            add_row(&rows, change, old_mode, new_mode);
        } else {
            add_row(&rows, change, old_mode, 0);
            add_row(&rows, change, 0, new_mode);
        }
    }
    qsort(rows.all, rows.count, sizeof *rows.all, compare_rows);
    return rows;
}

static struct status status_of(const struct row *row)
{
    if (!row->old_mode)
        return (struct status){'A', "added"};
    if (!row->new_mode)
        return (struct status){'D', "deleted"};
    if (row->change->differences & DIFFERS_TYPE)
        return (struct status){'T', "type-changed"};
    return (struct status){'M', "modified"};
}

/* Relative to the covered path, unless that is the root. */
static const char *shown_name(const struct changes *changes, const struct row *row)
{
    if (!changes->real.root[1])
        return row->name;
    return row->name[1] ? row->name + 1 : "./";
}

static void add_side(struct text *line, const char *name, uint64_t mode, uint64_t size)
{
    if (!mode)
        return;
    text_addf(line, ",\"%s\":{\"mode\":\"%04lo\"", name, mode & ALLPERMS);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (kinds[i].type == (mode & S_IFMT))
            record_add_json_string(line, "kind", kinds[i].word);
    if (S_ISREG(mode))
        text_addf(line, ",\"size\":%lu", size);
    text_add_char(line, '}');
}

static void add_differences(struct text *line, unsigned bits)
{
    const char *separator = "";

    text_add(line, ",\"changed\":[");
    for (size_t i = 0; i < COUNT_OF(differences); i++) {
        if (bits & differences[i].bit) {
            text_addf(line, "%s\"%s\"", separator, differences[i].word);
            separator = ",";
        }
    }
    text_add_char(line, ']');
}

static void print_json(const struct changes *changes, const struct row *row)
{
    SCRATCH_SCOPE;
    /* A byte can take six in a string, and two more in its exact spelling. */
    struct text line = text_in_scratch(8 * (strlen(row->name) + strlen(changes->real.root)) + 1024);
    const struct change *change = row->change;
    struct status status = status_of(row);

    text_add(&line, "{\"v\":1,\"type\":\"change\"");
    record_add_json_string(&line, "status", status.word);
    record_add_json_string(&line, "path", shown_name(changes, row));
    record_add_json_string(&line, "root", changes->real.root);
    add_side(&line, "old", row->old_mode, change->real.size);
    add_side(&line, "new", row->new_mode, (uint64_t)change->upper.st_size);
    if (status.letter == 'M')
        add_differences(&line, change->differences);
    if (line.cut)
        cli_fail("out of memory");
    printf("%s}\n", line.data);
}

/* Returns false if something had to be left out. */
static bool print_row(struct changes *changes, const struct row *row, enum format format)
{
    if (format == FORMAT_PATCH)
        return S_ISDIR(row->old_mode | row->new_mode) || patch_print(changes, row->change);
    if (format == FORMAT_JSON) {
        print_json(changes, row);
    } else {
        printf("%c\t", status_of(row).letter);
        git_print_path("", shown_name(changes, row));
        putchar('\n');
    }
    return true;
}

static int print_changes(struct changes *changes, const struct diff_options *options)
{
    struct rows rows = make_rows(changes);
    bool complete = true;

    /* The reader may be a pager, which is no reason to keep another diff waiting. */
    if (options->format != FORMAT_PATCH || !changes->layer_modes.used)
        changes_release(changes);
    for (size_t i = 0; i < rows.count; i++) {
        complete &= print_row(changes, &rows.all[i], options->format);
        free(rows.all[i].name);
        progress_step();
    }
    free(rows.all);
    fflush(stdout);
    progress_step(); /* a closed pipe ends the command here, without a message */
    cli_finish_output();
    return complete ? options->exit_code && rows.count > 0 : EXIT_OPENSHIM;
}

static int diff_main(int count, char **words)
{
    struct diff_options options = {0};
    int used = cli_parse(&diff_command, NULL, &options, count, words);
    struct changes *changes;
    struct stat journal;

    if (used == count)
        cli_fail("diff needs a LAYER: openshim diff %s", diff_command.usage);
    changes = changes_open(words[used], LAYER_SHARED);
    if (tree_stat(&changes->layer, "/" LAYER_JOURNAL, &journal) == 0 && journal.st_mode)
        cli_error("a commit of %s was interrupted; run it again to finish it", words[used]);
    changes_read(changes);
    changes_select(changes, count - used - 1, words + used + 1);
    return print_changes(changes, &options);
}

static int choose_format(struct parser *parser, enum format format)
{
    struct diff_options *options = parser->context;

    if (options->format != FORMAT_NAMES && options->format != format)
        return parser_fail(parser, "--patch and --json cannot be used together");
    options->format = format;
    return 0;
}

static int apply_patch(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    return choose_format(parser, FORMAT_PATCH);
}

static int apply_json(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    return choose_format(parser, FORMAT_JSON);
}

static int apply_exit_code(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    ((struct diff_options *)parser->context)->exit_code = true;
    return 0;
}

static const struct option_spec diff_options[] = {
    {.name = "patch", .help = "print a patch for `git apply` or `patch -p1`", .apply = apply_patch},
    {.name = "json", .help = "print a JSON object for each change", .apply = apply_json},
    {.name = "exit-code", .help = "exit 1 if there is a change", .apply = apply_exit_code},
    {0},
};

const struct command diff_command = {
    .name = "diff",
    .usage = "[--patch|--json] [--exit-code] LAYER [PATH]...",
    .summary = "show what an overlaid run changed",
    .help = "Lists each path that is added (A), modified (M), deleted (D) or of another type (T),\n"
            "relative to the path that LAYER covers. With PATHs, only those and what is below.\n",
    .options = diff_options,
    .main = diff_main,
};
