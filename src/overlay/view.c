/* What shows: the layer's file if it has one, else the real one unless that has a mark. */
#include "overlay/store.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

static int find_real(const struct overlay *overlay, const char *lower, struct text *host,
                     struct stat *st, enum overlay_side *side)
{
    int error = sys_lstat(path_usable(lower), st);
    const char *shown = lower;
    struct stat copy;

    *side = SIDE_REAL;
    if (!error && !S_ISDIR(st->st_mode) && st->st_nlink > 1 &&
        filter_has_inode(overlay->run, st->st_dev, st->st_ino, INODE_WAS_COPIED)) {
        const char *linked = store_by_identity(overlay, LAYER_LINKS "/", st->st_dev, st->st_ino);

        if (sys_lstat(linked, &copy) == 0) {
            *side = SIDE_LINKED;
            *st = copy;
            shown = linked;
        }
    }
    text_truncate(host, 0);
    text_add(host, shown);
    return error;
}

static int find_upper(const struct overlay *overlay, const char *lower, struct text *host,
                      struct stat *st)
{
    store_set_upper(overlay, lower, host);
    return host->cut ? -ENAMETOOLONG : sys_lstat(path_usable(host->data), st);
}

int overlay_find(const struct overlay *overlay, const char *lower, struct text *host,
                 struct stat *st, enum overlay_side *side)
{
    SCRATCH_SCOPE;
    /* Marks first: a copy-up under way adds its file before its mark, so one of the two shows. */
    bool covered = store_covers(overlay, lower);
    int error = covered || filter_path(overlay->run, lower).maybe_in_upper
                    ? find_upper(overlay, lower, host, st)
                    : -ENOENT;
    struct stat real;

    if (error == -ENOENT && !covered)
        return find_real(overlay, lower, host, st, side);
    *side = SIDE_COPY;
    if (!error && S_ISDIR(st->st_mode) && !covered && sys_lstat(path_usable(lower), &real) == 0 &&
        S_ISDIR(real.st_mode))
        *side = SIDE_MERGED;
    return error;
}

struct lister {
    const struct overlay *overlay;
    struct text lower;
    overlay_entry_fn *each;
    void *context;
};

static bool is_marked(struct lister *lister, const char *name)
{
    size_t length = lister->lower.length;
    bool marked;

    path_push(&lister->lower, name, strlen(name));
    marked = filter_maybe_marked(lister->overlay->run, lister->lower.data) &&
             store_has_record(lister->overlay, LAYER_MARKS, lister->lower.data);
    text_truncate(&lister->lower, length);
    return marked;
}

static ino_t shown_inode(struct lister *lister, dev_t device, const struct dirent64 *entry)
{
    struct stat st = {.st_dev = device, .st_ino = entry->d_ino};
    size_t length = lister->lower.length;
    struct layer_record origin;

    if (origin_read(lister->overlay, device, entry->d_ino, &origin))
        return origin.ino;
    path_push(&lister->lower, entry->d_name, strlen(entry->d_name));
    overlay_show_device(lister->overlay, lister->lower.data, &st);
    text_truncate(&lister->lower, length);
    return st.st_ino;
}

static int list_side(struct lister *lister, const char *host, bool real)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = sys_open(path_usable(host), O_RDONLY | O_DIRECTORY, 0);
    const struct dirent64 *entry;
    struct entries entries;
    struct stat folder = {0};
    int error = real || fd < 0 ? 0 : sys_fstat(fd, &folder);

    entries_start(&entries, fd);
    while (!error && (entry = entries_next(&entries)))
        if (!real || !is_marked(lister, entry->d_name))
            error = lister->each(lister->context, entry->d_name,
                                 real ? entry->d_ino : shown_inode(lister, folder.st_dev, entry),
                                 entry->d_type);
    return error ? error : entries.error;
}

int overlay_list(const struct overlay *overlay, const char *lower, overlay_entry_fn *each,
                 void *context)
{
    SCRATCH_SCOPE;
    struct lister lister = {overlay, text_in_scratch(PATH_ROOM), each, context};
    struct text host = text_in_scratch(PATH_ROOM);
    enum overlay_side side;
    struct stat st;
    int error = overlay_find(overlay, lower, &host, &st, &side);

    text_add(&lister.lower, lower);
    /* The layer is read last, so that a file which is being copied up is seen at least once. */
    if (!error && side != SIDE_COPY)
        error = list_side(&lister, lower, true);
    if (!error && filter_path(overlay->run, lower).maybe_in_upper) {
        error = list_side(&lister, store_upper(overlay, lower), false);
        if (error == -ENOENT && side == SIDE_REAL)
            error = 0;
    }
    return error;
}

bool overlay_lower_name(const struct config *config, const char *host, struct text *lower)
{
    text_truncate(lower, 0);
    for (const struct layer *layer = config->layers; layer < config->layers + config->layer_count;
         layer++) {
        const char *rest = path_below(host, config_get(config, layer->directory));

        rest = rest && *rest && layer->lower ? path_below(rest, "/" LAYER_UPPER) : NULL;
        if (rest) {
            text_add(lower, config_get(config, layer->lower));
            path_push_rest(lower, rest);
            return true;
        }
    }
    text_add(lower, host);
    return false;
}
