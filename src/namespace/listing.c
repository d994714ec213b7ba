/*
 * Entries are handed out in the order of a hash of their names, and the last hash is kept as the
 * descriptor's file offset. So the position is shared by dups and forks, lseek and rewinddir need
 * no help, and removing entries while reading skips none, all without state of our own.
 */
#include "namespace/listing.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/hidden.h"
#include "namespace/resolve.h"
#include "namespace/snapshot.h"

#include <unistd.h>

/* The largest offset that every file system takes. */
enum {
    POSITION_END = INT32_MAX
};

struct gatherer {
    struct caller *caller;
    struct snapshot *snapshot;
    struct text virtual; /* the directory's */
};

bool listing_is_merged(const struct config *config, const struct name *directory)
{
    struct place place = place_within(config, directory->virtual.data, directory->mount);

    return config->mounts[place.mount].layer || place_holds_mounts(config, &place) ||
           hidden_may_be_in(config, directory->virtual.data);
}

static int gather_entry(void *context, const char *name, ino_t ino, unsigned char type)
{
    struct gatherer *gatherer = context;
    size_t length = gatherer->virtual.length;
    bool hidden;

    path_push(&gatherer->virtual, name, strlen(name));
    hidden = hidden_matches(gatherer->caller->config, gatherer->virtual.data, 0);
    text_truncate(&gatherer->virtual, length);
    return hidden ? 0 : snapshot_add(&gatherer->snapshot, name, strlen(name), ino, type);
}

/* Adds `.`, `..` or a mount point, as stat shows it; in an unsearchable directory, by its kind. */
static int gather_resolved(struct gatherer *gatherer, int fd, const char *name, size_t length,
                           bool directory)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(PATH_MAX);
    struct resolved file;

    text_add_bytes(&path, name, length);
    if (resolve(gatherer->caller, &(struct lookup){.dirfd = fd, .path = path.data}, &file) < 0 ||
        !file.exists)
        file.st = (struct stat){.st_ino = 1, .st_mode = directory ? S_IFDIR : S_IFREG};
    resolved_show(gatherer->caller, &file, &file.st);
    return snapshot_add(&gatherer->snapshot, name, length, file.st.st_ino, IFTODT(file.st.st_mode));
}

static int gather_host(struct gatherer *gatherer, int fd)
{
    char link[PROC_PATH_ROOM];
    bool local = caller_is_local(gatherer->caller);
    int own AUTO_CLOSE =
        local ? -1
              : sys_open(path_of_fd(link, gatherer->caller->tid, fd), O_RDONLY | O_DIRECTORY, 0);
    const struct dirent64 *entry;
    struct entries entries;
    int error = 0;

    if (local)
        sys_call(SYS_lseek, fd, 0, SEEK_SET);
    entries_start(&entries, local ? fd : own);
    while (!error && (entry = entries_next(&entries)))
        error = gather_entry(gatherer, entry->d_name, entry->d_ino, entry->d_type);
    return error ? error : entries.error;
}

/* Of entries with one name the first stays, so mount points go before what they cover. */
static int gather(struct gatherer *gatherer, int fd, const struct place *place)
{
    const struct config *config = gatherer->caller->config;
    struct text lower = text_in_scratch(PATH_ROOM);
    struct overlay overlay;
    int error = gather_resolved(gatherer, fd, ".", 1, true);

    if (!error)
        error = gather_resolved(gatherer, fd, "..", 2, true);
    for (uint32_t at = place->node == NO_NODE ? 0 : config_node(config, place->node)->first_child;
         at && !error; at = config_node(config, at)->next_sibling)
        if (config_node(config, at)->mount >= 0)
            error = gather_resolved(gatherer, fd, config_get(config, config_node(config, at)->name),
                                    config_node(config, at)->name_length,
                                    config->mounts[config_node(config, at)->mount].directory);
    if (error || !config->mounts[place->mount].layer)
        return error ? error : gather_host(gatherer, fd);
    overlay = overlay_of(gatherer->caller, place->mount);
    place_host(config, place, gatherer->virtual.data, &lower);
    return overlay_list(&overlay, lower.data, gather_entry, gatherer);
}

long listing_read(struct caller *caller, int fd, const struct name *directory, char *buffer,
                  size_t size)
{
    struct place place = place_within(caller->config, directory->virtual.data, directory->mount);
    struct gatherer gatherer = {caller, NULL, text_in_scratch(PATH_ROOM)};
    uint64_t key = hash_string((uint64_t)place.mount, directory->virtual.data);
    long position = caller->ops->seek(caller, fd, 0, SEEK_CUR), result = 0;
    bool finished = false;

    if (position < 0 || position >= POSITION_END || directory->removed)
        return position < 0 ? position : directory->removed ? -ENOENT : 0;
    text_add(&gatherer.virtual, directory->virtual.data);
    gatherer.snapshot = snapshot_take(key, position == 0);
    if (!gatherer.snapshot)
        return -ENOMEM;
    if (!snapshot_is_sorted(gatherer.snapshot)) {
        result = gather(&gatherer, fd, &place);
        if (!result)
            result = snapshot_sort(&gatherer.snapshot);
    }
    if (!result)
        result = snapshot_read(gatherer.snapshot, &position, buffer, size, &finished);
    snapshot_put(gatherer.snapshot, result > 0 && !finished);
    position = caller->ops->seek(caller, fd, finished ? POSITION_END : position, SEEK_SET);
    return position < 0 ? position : result;
}
