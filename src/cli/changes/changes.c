/* The set of changes, and the layer that it belongs to. */
#include "cli/changes/changes.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static const char upper_prefix[] = "/" LAYER_UPPER;
static struct changes opened;

static void undo_layer_modes(void)
{
    if (opened.layer_modes.used)
        widen_undo(&opened.layer_modes);
}

/* Two diffs may share a layer, but neither may see the modes that the other has widened. */
static int wait_for_other_readers(struct tree *layer)
{
    int fd = tree_open(layer, "/" LAYER_MARKS, O_RDONLY | O_DIRECTORY);

    if (fd >= 0)
        flock(fd, LOCK_EX);
    return fd;
}

struct changes *changes_open(const char *directory, enum layer_lock lock)
{
    static char covered_buffer[PATH_ROOM], error_buffer[PATH_ROOM], layer_path[PATH_MAX];
    struct text covered = TEXT_IN(covered_buffer), error = TEXT_IN(error_buffer);
    struct changes *changes = &opened;

    /* The lock lasts as long as the process. */
    if (layer_open(directory, lock, &covered, &error) < 0)
        cli_fail("%s", error.data);
    if (!realpath(directory, layer_path) || stat(layer_path, &changes->layer_stat) < 0)
        cli_fail("cannot find %s: %s", directory, strerror(errno));
    if (path_below(covered.data, layer_path))
        cli_fail("the layer %s covers a part of itself", layer_path);
    tree_start(&changes->layer, layer_path);
    tree_start(&changes->real, covered.data);
    /* A run that was killed early has not made them, and some archives drop empty directories. */
    layer_make_folders(changes->layer.root_fd);
    changes->has_origins = layer_origins_are_valid(changes->layer.root_fd);
    changes->committing = lock == LAYER_EXCLUSIVE;
    changes->layer_modes = (struct widening){&changes->layer, &changes->layer, "/widened", false};
    changes->real_modes =
        (struct widening){&changes->real, &changes->layer, "/widened-real", false};
    changes->readers_lock = wait_for_other_readers(&changes->layer);
    layer_recover(changes->layer.root_fd);
    widen_undo(&changes->layer_modes);
    progress_undo_at_exit(undo_layer_modes);
    return changes;
}

void changes_release(struct changes *changes)
{
    undo_layer_modes();
    if (changes->readers_lock >= 0)
        close(changes->readers_lock);
    changes->readers_lock = -1;
}

/* Like strcmp, but a slash comes before every other byte. */
static int compare_paths(const void *one, const void *other)
{
    const unsigned char *a = (const void *)((const struct change *)one)->path;
    const unsigned char *b = (const void *)((const struct change *)other)->path;

    for (; *a && *a == *b; a++)
        b++;
    return (*a == '/' ? 1 : *a * 2) - (*b == '/' ? 1 : *b * 2);
}

struct change *changes_find(const struct changes *changes, const char *path)
{
    struct change key;
    struct change **found;

    key.path = path;
    found = tfind(&key, &changes->index, compare_paths);
    return found ? *found : NULL;
}

static struct change *add_one(struct changes *changes, struct change *parent, const char *path,
                              size_t length)
{
    struct change *change = cli_need(calloc(1, sizeof *change + sizeof upper_prefix + length));
    char *source = (char *)(change + 1), *own_path = stpcpy(source, upper_prefix);

    change->source = source;
    change->path = memcpy(own_path, path, length);
    change->parent = parent;
    change->action = change->interrupted = ACTION_NONE;
    cli_need(tsearch(change, &changes->index, compare_paths));
    if (changes->count == changes->room) {
        changes->room = changes->room * 2 + 64;
        changes->all = cli_need(reallocarray(changes->all, changes->room, sizeof *changes->all));
    }
    return changes->all[changes->count++] = change;
}

struct change *changes_add(struct changes *changes, const char *path)
{
    char *above = cli_need(strdup(path));
    struct change *change;
    size_t length;

    while (!(change = changes_find(changes, above)) && *above)
        *strrchr(above, '/') = '\0';
    length = strlen(above);
    free(above);
    if (!change)
        change = add_one(changes, NULL, path, 0);
    while (path[length]) {
        length += 1 + strcspn(path + length + 1, "/");
        change = add_one(changes, change, path, length);
    }
    return change;
}

static void append_in_order(const void *node, VISIT visit, void *context)
{
    struct changes *changes = context;

    if (visit == postorder || visit == leaf)
        changes->all[changes->count++] = *(struct change *const *)node;
}

void changes_sort(struct changes *changes)
{
    changes->count = 0;
    twalk_r(changes->index, append_in_order, changes);
}

int changes_list(struct tree *tree, const char *path, entry_visitor *visit, void *context)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = tree_open(tree, path, O_RDONLY | O_DIRECTORY);
    struct text child = text_in_scratch(PATH_ROOM);
    const struct dirent64 *entry;
    struct entries entries;

    entries_start(&entries, fd);
    while ((entry = entries_next(&entries))) {
        text_truncate(&child, 0);
        text_addf(&child, "%s/%s", path, entry->d_name);
        if (child.cut)
            return -ENAMETOOLONG;
        visit(context, child.data, entry);
    }
    return entries.error;
}
