/* Taking up a layer. The work grows with what is in the layer, never with what it covers. */
#include "overlay/store.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

struct scan {
    const struct overlay *overlay;
    struct text lower;
    bool owns;
};

typedef int entry_reader(struct scan *scan, int folder, const char *name);

static int read_folder(struct scan *scan, int parent, const char *name, entry_reader *read_entry)
{
    SCRATCH_SCOPE;
    int folder AUTO_CLOSE =
        (int)sys_call(SYS_openat, parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    const struct dirent64 *entry;
    struct entries entries;
    int error = 0;

    entries_start(&entries, folder);
    while (!error && (entry = entries_next(&entries)))
        error = read_entry(scan, folder, entry->d_name);
    return error ? error : entries.error;
}

static int remove_entry(struct scan *scan, int folder, const char *name)
{
    struct stat st;

    if (sys_fstatat(folder, name, &st, AT_SYMLINK_NOFOLLOW) == 0)
        origin_forget(scan->overlay, &st);
    sys_call(SYS_unlinkat, folder, name, 0);
    return 0;
}

static int read_record(struct scan *scan, int folder, const char *name, enum path_fact fact)
{
    SCRATCH_SCOPE;
    struct text text = text_in_scratch(PATH_MAX + 1);
    struct layer_record record;

    if (sys_readlink(folder, name, text.data, text.capacity) < 0 ||
        !layer_record_parse(text.data, &record))
        return -EUCLEAN;
    text_truncate(&scan->lower, 0);
    text_add(&scan->lower, scan->overlay->covered);
    path_push_rest(&scan->lower, record.path);
    filter_add_path(scan->overlay->run, scan->lower.data, fact);
    filter_add_inode(scan->overlay->run, record.dev, record.ino, INODE_WAS_COPIED);
    if (record.nlink > 1 && !S_ISDIR(record.mode) && scan->owns)
        origin_name_lost(scan->overlay, record.dev, record.ino);
    else if (record.nlink > 1 && !S_ISDIR(record.mode))
        filter_add_inode(scan->overlay->run, record.dev, record.ino, INODE_LOST_NAME);
    return 0;
}

static int read_mark(struct scan *scan, int folder, const char *name)
{
    return read_record(scan, folder, name, PATH_MARKED);
}

static int read_note(struct scan *scan, int folder, const char *name)
{
    return read_record(scan, folder, name, PATH_ADDED);
}

static int read_origin(struct scan *scan, int folder, const char *name)
{
    uint64_t dev, ino;

    (void)folder;
    if (layer_parse_identity(name, &dev, &ino))
        filter_add_inode(scan->overlay->run, dev, ino, INODE_IS_COPY);
    return 0;
}

static int read_link(struct scan *scan, int folder, const char *name)
{
    struct run *run = scan->overlay->run;
    uint64_t dev, ino;

    if (!layer_parse_identity(name, &dev, &ino))
        return 0;
    /* If no name of the real file has a mark, its copy-up was cut short. */
    if (scan->owns && !filter_has_inode(run, dev, ino, INODE_LOST_NAME))
        return remove_entry(scan, folder, name);
    filter_add_links(run);
    filter_add_inode(run, dev, ino, INODE_WAS_COPIED);
    return 0;
}

static int read_upper(struct scan *scan, int folder, const char *name);

static int read_upper_directory(struct scan *scan, int folder, const char *name,
                                const struct stat *real)
{
    int error = scaffold_adopt(scan->overlay, scan->lower.data, real);

    filter_add_inode(scan->overlay->run, real->st_dev, real->st_ino, INODE_WAS_COPIED);
    /* What cannot be listed, for its mode or its depth, is looked up name by name. */
    if (error || read_folder(scan, folder, name, read_upper) < 0)
        filter_add_path(scan->overlay->run, scan->lower.data, PATH_ADDED);
    return 0;
}

static int read_upper(struct scan *scan, int folder, const char *name)
{
    size_t length = scan->lower.length;
    struct stat st;

    path_push(&scan->lower, name, strlen(name));
    if (sys_fstatat(folder, name, &st, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(st.st_mode) &&
        store_real_shows(scan->overlay, scan->lower.data, &st) && S_ISDIR(st.st_mode))
        read_upper_directory(scan, folder, name, &st);
    else
        filter_add_path(scan->overlay->run, scan->lower.data, PATH_ADDED);
    text_truncate(&scan->lower, length);
    return 0;
}

static int renew_origins(struct scan *scan, int layer)
{
    char room[64];
    struct text identity = TEXT_IN(room);
    struct stat st;
    int error = read_folder(scan, layer, LAYER_ORIGINS, remove_entry);

    if (error || (error = sys_fstatat(layer, LAYER_ORIGINS, &st, 0)) < 0)
        return error;
    layer_add_identity(&identity, st.st_dev, st.st_ino);
    return (int)sys_call(SYS_symlinkat, identity.data, layer, LAYER_ORIGINS "/" LAYER_ORIGINS_SEAL);
}

static int scan_layer(const struct overlay *overlay, int layer, bool owns)
{
    SCRATCH_SCOPE;
    static const struct {
        const char *folder;
        entry_reader *read_entry;
    } steps[] = {
        {LAYER_ORIGINS, read_origin}, {LAYER_WORK, remove_entry}, {LAYER_MOVED, remove_entry},
        {LAYER_MARKS, read_mark},     {LAYER_NOTES, read_note},   {LAYER_LINKS, read_link},
    };
    struct scan scan = {overlay, text_in_scratch(PATH_ROOM), owns};
    struct stat real;
    int error = owns ? layer_make_folders(layer) : 0;

    if (owns)
        layer_recover(layer);
    if (!error && owns && !layer_origins_are_valid(layer))
        error = renew_origins(&scan, layer);
    for (size_t i = 0; !error && i < COUNT_OF(steps); i++)
        if (owns || steps[i].read_entry != remove_entry)
            error = read_folder(&scan, layer, steps[i].folder, steps[i].read_entry);
    if (error || (error = sys_lstat(overlay->covered, &real)) < 0)
        return error;
    text_truncate(&scan.lower, 0);
    text_add(&scan.lower, overlay->covered);
    read_upper_directory(&scan, layer, LAYER_UPPER, &real);
    return 0;
}

static int check_layer(const struct overlay *overlay, int layer, const char *covered,
                       struct text *error)
{
    struct stat st;

    if (strcmp(covered, overlay->covered) != 0) {
        layer_fail(error, overlay->directory, "is the layer of '", 0);
        text_add_escaped(error, covered);
        text_add(error, "', not of '");
        text_add_escaped(error, overlay->covered);
        text_add_char(error, '\'');
        return -1;
    }
    if (sys_fstatat(layer, LAYER_JOURNAL, &st, AT_SYMLINK_NOFOLLOW) == 0)
        return layer_fail(error, overlay->directory,
                          "has an unfinished commit; run 'openshim commit' on it again", 0);
    return 0;
}

int overlay_start(const struct overlay *overlay, bool owns, struct text *error)
{
    SCRATCH_SCOPE;
    struct text covered = text_in_scratch(PATH_MAX);
    int layer AUTO_CLOSE = owns ? layer_open(overlay->directory, LAYER_EXCLUSIVE, &covered, error)
                                : sys_open(overlay->directory, O_RDONLY | O_DIRECTORY, 0);
    int cause;

    if (owns && (layer < 0 || check_layer(overlay, layer, covered.data, error) < 0))
        return -1;
    cause = layer < 0 ? layer : scan_layer(overlay, layer, owns);
    if (cause)
        return layer_fail(error, overlay->directory,
                          cause == -EUCLEAN ? "is a layer with a damaged record"
                                            : "cannot be used as a layer",
                          cause == -EUCLEAN ? 0 : cause);
    /* The lock lasts as long as this descriptor, which the launcher and its monitor keep. */
    if (owns)
        sys_keep_fd(&layer);
    return 0;
}
