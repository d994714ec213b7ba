/* Changes the real names and attributes. */
#include "cli/changes/commit.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int set_owner(struct changes *changes, const struct change *change, const char *path)
{
    const struct stat *upper = &change->upper;
    uid_t uid = geteuid() == 0 ? change->uid : (uid_t)-1;
    struct tree_place at;
    struct stat st;
    int error = tree_stat(&changes->real, path, &st) ?: tree_find(&changes->real, path, &at);

    if (error || (st.st_uid == change->uid && st.st_gid == change->gid))
        return error;
    error = or_errno(fchownat(at.dir, at.name, uid, change->gid, AT_SYMLINK_NOFOLLOW));
    if (error != -EPERM && error != -EINVAL)
        return error;
    /* Users do own files whose group they are not in. It matters if that group has rights. */
    if (st.st_gid != change->gid && (upper->st_mode >> 3 ^ upper->st_mode) & S_IRWXO) {
        progress_end();
        cli_error("warning: %s%s cannot keep its group %u, which you are not in",
                  tree_prefix(&changes->real, change->path), change->path, change->gid);
    }
    return 0;
}

static int set_xattrs(struct changes *changes, const struct change *change, const char *path)
{
    char from[PLACE_PATH_ROOM], to[PLACE_PATH_ROOM];
    int error = tree_spell(&changes->layer, change->source, from)
                    ?: tree_spell(&changes->real, path, to) ?: contents_copy_xattrs(from, to);

    /* Setting one takes the right to write. The mode is set afterwards. */
    if (error == -EACCES && tree_chmod(&changes->real, path, change->upper.st_mode | S_IWUSR) == 0)
        error = tree_spell(&changes->real, path, to) ?: contents_copy_xattrs(from, to);
    return error;
}

static int set_mode(struct changes *changes, const struct change *change, const char *path)
{
    mode_t mode = change->upper.st_mode;
    struct stat st;

    /* The run's contents must not come to be executed with another's rights. */
    if (S_ISREG(mode) && change->uid != change->upper.st_uid)
        mode &= ~S_ISUID;
    if (S_ISREG(mode) && change->gid != change->upper.st_gid)
        mode &= ~S_ISGID;
    /* Even to the same mode, chmod clears an inherited set-group-id bit of another's group. */
    if (tree_stat(&changes->real, path, &st) == 0 && st.st_mode == mode)
        return 0;
    return S_ISLNK(mode) ? 0 : tree_chmod(&changes->real, path, mode);
}

static int set_times(struct changes *changes, const struct change *change, const char *path)
{
    const struct timespec times[] = {change->upper.st_atim, change->upper.st_mtim};
    struct tree_place at;
    int error = tree_find(&changes->real, path, &at)
                    ?: or_errno(utimensat(at.dir, at.name, times, AT_SYMLINK_NOFOLLOW));

    if (error != -EPERM)
        return error;
    /* It is another user's, so all that the run can have done is to set them to the present. */
    if (change->differences & DIFFERS_TIME)
        utimensat(at.dir, at.name, NULL, AT_SYMLINK_NOFOLLOW);
    return 0;
}

int commit_set_attributes(struct changes *changes, const struct change *change, const char *path,
                          unsigned differences)
{
    /* In this order, since a new owner clears capabilities, and both it and an ACL set the mode. */
    int error = differences & DIFFERS_OWNER ? set_owner(changes, change, path) : 0;

    if (!error && differences & (DIFFERS_OWNER | DIFFERS_XATTRS))
        error = set_xattrs(changes, change, path);
    if (!error && differences & (DIFFERS_OWNER | DIFFERS_XATTRS | DIFFERS_MODE))
        error = set_mode(changes, change, path);
    return error ? error : set_times(changes, change, path);
}

/* What a directory held comes just after it, and has to go before it. */
static void remove_all(struct changes *changes)
{
    for (size_t i = changes->count; i-- > 0;) {
        const struct change *change = changes->all[i];
        int flags = S_ISDIR(change->real.mode) ? AT_REMOVEDIR : 0;

        if (change_removes(change))
            tree_must(&changes->real, "remove", change->path,
                      tree_remove(&changes->real, change->path, flags));
        progress_step();
    }
}

static int put_in_place(struct tree *real, const struct change *change)
{
    struct tree_place at;

    return tree_find(real, change->path, &at)
               ?: or_errno(renameat(at.dir, path_last(change->staged), at.dir, at.name));
}

static void place_all(struct changes *changes)
{
    for (size_t i = 0; i < changes->count; i++) {
        const struct change *change = changes->all[i];

        if (change_is_renamed(change))
            tree_must(&changes->real, "replace", change->path,
                      put_in_place(&changes->real, change));
        if (change->action == ACTION_REWRITE)
            tree_must(&changes->real, "write", change->path,
                      commit_fill(changes, change,
                                  tree_open(&changes->real, change->path, O_WRONLY | O_TRUNC)));
        progress_step();
    }
}

static int settle(struct changes *changes, const struct change *change)
{
    if (change->action == ACTION_ADJUST || change->action == ACTION_REWRITE)
        return commit_set_attributes(changes, change, change->path,
                                     change->differences | (change->widened ? DIFFERS_MODE : 0));
    if (change->widened && !change_removes(change))
        return tree_chmod(&changes->real, change->path, (mode_t)change->real.mode);
    return 0;
}

/* Backwards, because a directory's final mode may close the way to what lies in it. */
static void settle_all(struct changes *changes)
{
    for (size_t i = changes->count; i-- > 0;) {
        const struct change *change = changes->all[i];

        tree_must(&changes->real, "set the attributes of", change->path, settle(changes, change));
        progress_step();
    }
    widen_forget(&changes->real_modes);
}

void commit_apply(struct changes *changes)
{
    progress_begin("Applying", 3 * changes->count);
    remove_all(changes);
    place_all(changes);
    settle_all(changes);
}

static int compare_identities(const void *one, const void *other)
{
    const struct layer_record *a = *(const struct layer_record *const *)one;
    const struct layer_record *b = *(const struct layer_record *const *)other;

    return compare_numbers(a->ino, b->ino) ?: compare_numbers(a->dev, b->dev);
}

/* A copy shows its original's inode number, which is now free, or that of a file which shows. */
void commit_forget_originals(struct changes *changes)
{
    const void **marks = cli_need(calloc(changes->count, sizeof *marks));
    size_t count = 0;

    for (size_t i = 0; i < changes->count; i++)
        if (changes->all[i]->selected && changes->all[i]->mark)
            marks[count++] = changes->all[i]->mark;
    qsort(marks, count, sizeof *marks, compare_identities);
    for (size_t i = 0; count > 0 && i < changes->count; i++) {
        const struct change *change = changes->all[i];
        struct layer_record origin, *key = &origin;

        if (!change->selected && layer_origin(changes->layer.root_fd, &change->upper, &origin) &&
            bsearch(&key, marks, count, sizeof *marks, compare_identities))
            layer_forget_origin(changes->layer.root_fd, &change->upper);
    }
    free(marks);
}
