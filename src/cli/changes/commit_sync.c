/*
 * syncfs(2) waits for everybody's writes, and fsync(2) waits for the disk each time. So a small
 * commit uses the second, and a large one the first.
 */
#include "base/sys.h"
#include "cli/changes/commit.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    FEW_CHANGES = 64
};

/* Returns false if it cannot be done this way, for the file's mode or its file system. */
static bool sync_file(struct tree *real, const char *path, uint64_t mode)
{
    int error = S_ISREG(mode) || S_ISDIR(mode) ? tree_sync(real, path) : 0;

    if (error == -EACCES || error == -EINVAL)
        return false;
    tree_must(real, "write", path, error);
    return true;
}

static bool sync_change(struct tree *real, const struct change *change, bool applied)
{
    const struct change *parent = change->parent;

    if (!applied)
        return change->action != ACTION_PLACE ||
               sync_file(real, change->staged, change->upper.st_mode);
    if (change->action == ACTION_ADJUST || change->action == ACTION_REWRITE)
        return sync_file(real, change->path, change->upper.st_mode);
    if ((change->action == ACTION_REMOVE || change_is_renamed(change)) && !change_removes(parent))
        return sync_file(real, parent->path, S_IFDIR);
    return true;
}

static bool sync_one_by_one(struct changes *changes, bool applied)
{
    size_t count = 0;

    for (size_t i = 0; i < changes->count; i++)
        count += changes->all[i]->action != ACTION_NONE;
    for (size_t i = 0; count <= FEW_CHANGES && i < changes->count; i++)
        if (!sync_change(&changes->real, changes->all[i], applied))
            return false;
    return count <= FEW_CHANGES;
}

/* A directory on the file system of the change that is there both before and after it. */
static const struct change *lasting_directory(const struct change *change)
{
    while (change->parent && (!S_ISDIR(change->real.mode) || change_removes(change)))
        change = change->parent;
    return change;
}

static void sync_file_system(struct tree *real, const char *path)
{
    int fd AUTO_CLOSE = tree_open(real, path, O_RDONLY | O_DIRECTORY);

    if (fd < 0)
        sync();
    else
        tree_must(real, "write to the disk of", path, or_errno(syncfs(fd)));
}

static void sync_file_systems(struct changes *changes)
{
    uint64_t *done = cli_need(calloc(changes->count, sizeof *done));
    size_t count = 0;

    for (size_t i = 0; i < changes->count; i++) {
        const struct change *directory;
        size_t seen = 0;

        if (changes->all[i]->action == ACTION_NONE)
            continue;
        directory = lasting_directory(changes->all[i]);
        while (seen < count && done[seen] != directory->real.dev)
            seen++;
        if (seen == count) {
            done[count++] = directory->real.dev;
            sync_file_system(&changes->real, directory->path);
        }
    }
    free(done);
}

void commit_sync(struct changes *changes, bool applied)
{
    progress_begin("Waiting for the disk", 0);
    if (!sync_one_by_one(changes, applied))
        sync_file_systems(changes);
    progress_end();
}
