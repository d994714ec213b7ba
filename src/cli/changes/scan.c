/* Reads a layer, and the real files under the same names. */
#include "base/sys.h"
#include "cli/changes/changes.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

static _Noreturn void fail_damaged(const struct changes *changes, const char *path,
                                   const char *fault)
{
    progress_end();
    cli_fail("the layer is damaged: %s%s %s", changes->layer.root, path, fault);
}

static void add_upper(void *context, const char *source, const struct dirent64 *entry)
{
    struct changes *changes = context;
    struct change *change = changes_add(changes, source + strlen("/" LAYER_UPPER));

    (void)entry;
    tree_must(&changes->layer, "examine", source,
              tree_stat(&changes->layer, source, &change->upper));
    progress_step();
}

static void read_upper(struct changes *changes)
{
    add_upper(changes, "/" LAYER_UPPER, NULL);
    if (!S_ISDIR(changes->all[0]->upper.st_mode))
        fail_damaged(changes, "/" LAYER_UPPER, "is not a directory");
    /* The array grows as the loop goes. */
    for (size_t i = 0; i < changes->count; i++) {
        const struct change *change = changes->all[i];

        if (!S_ISDIR(change->upper.st_mode))
            continue;
        widen(&changes->layer_modes, change->source, change->upper.st_mode, S_IRUSR | S_IXUSR);
        tree_must(&changes->layer, "list", change->source,
                  changes_list(&changes->layer, change->source, add_upper, changes));
    }
}

static struct change *read_record(struct changes *changes, const char *path,
                                  struct layer_record *record)
{
    char text[PATH_MAX], name[LAYER_NAME_ROOM];
    struct change *change;

    if (tree_read_link(&changes->layer, path, text) < 0 || !layer_record_parse(text, record))
        fail_damaged(changes, path, "is not a valid record");
    layer_record_name(record->path, name);
    if (strcmp(name, path_last(path)) != 0)
        fail_damaged(changes, path, "is the record of another path");
    change = changes_add(changes, record->path);
    record->path = change->path;
    progress_step();
    return change;
}

static void add_mark(void *changes, const char *path, const struct dirent64 *entry)
{
    struct layer_record *record = cli_need(malloc(sizeof *record));

    (void)entry;
    read_record(changes, path, record)->mark = record;
}

static void add_note(void *changes, const char *path, const struct dirent64 *entry)
{
    struct layer_record *record = cli_need(malloc(sizeof *record));

    (void)entry;
    read_record(changes, path, record)->note = record;
}

static void read_records(struct changes *changes, const char *folder, entry_visitor *add)
{
    tree_must(&changes->layer, "list", folder, changes_list(&changes->layer, folder, add, changes));
}

void changes_widen_real(struct changes *changes, struct change *change, mode_t bits)
{
    if (changes->committing && S_ISDIR(change->real.mode))
        change->widened |= widen(&changes->real_modes, change->path, change->real.mode, bits);
}

/* The run never saw the layer's own folder, so to the changes it is not there either. */
static void leave_out_layer(const struct changes *changes, struct change *change)
{
    if (change->upper.st_mode || change->mark)
        fail_damaged(changes, "", "lies at a path that it changes");
    change->real = (struct layer_record){0};
    while ((change = change->parent))
        change->holds_layer = true;
}

void changes_look(struct changes *changes, struct change *change)
{
    struct change *parent = change->parent;
    struct stat st;
    int error;

    change->hides = change->mark || (parent && parent->hides) ||
                    (change->upper.st_mode && !S_ISDIR(change->upper.st_mode));
    if (parent && !S_ISDIR(parent->real.mode))
        return;
    error = tree_stat(&changes->real, change->path, &st);
    if (error == -EACCES && parent) {
        changes_widen_real(changes, parent, S_IXUSR);
        error = tree_stat(&changes->real, change->path, &st);
    }
    if (error == -EACCES && !changes->committing) {
        /* A diff may not change a mode to get in, and goes by what the run saw. */
        if (change->mark)
            change->real = *change->mark;
        return;
    }
    tree_must(&changes->real, "examine", change->path, error);
    change->real = layer_record_of(&st, change->path);
    if (same_file(&st, &changes->layer_stat))
        leave_out_layer(changes, change);
}

static void add_real(void *changes, const char *path, const struct dirent64 *entry)
{
    (void)entry;
    changes_add(changes, path);
}

/* All that the run saw in a hidden directory has a mark. This finds what has appeared since. */
static void add_hidden_entries(struct changes *changes, struct change *change)
{
    int error;

    changes_widen_real(changes, change, S_IRUSR);
    error = changes_list(&changes->real, change->path, add_real, changes);
    /* A directory that cannot be listed can still be removed, if it is empty. */
    if (error != -EACCES)
        tree_must(&changes->real, "list", change->path, error);
}

static void read_real(struct changes *changes)
{
    /* What this adds comes last, and so after its parent. */
    for (size_t i = 0; i < changes->count; i++) {
        struct change *change = changes->all[i];

        changes_look(changes, change);
        if (change->hides && S_ISDIR(change->real.mode))
            add_hidden_entries(changes, change);
        progress_step();
    }
}

void changes_read(struct changes *changes)
{
    progress_begin("Reading the layer", 0);
    read_upper(changes);
    read_records(changes, "/" LAYER_MARKS, add_mark);
    read_records(changes, "/" LAYER_NOTES, add_note);
    changes_sort(changes);
    progress_begin("Reading the real tree", 0);
    read_real(changes);
    changes_find_families(changes);
    changes_sort(changes);
    progress_begin("Comparing", changes->count);
    for (size_t i = 0; i < changes->count; i++) {
        changes_compare(changes, changes->all[i]);
        progress_step();
    }
    progress_end();
}
