/* All that can be known to stop a commit is found before it changes anything. */
#include "cli/changes/commit.h"
#include "cli/cli.h"

#include <fcntl.h>
#include <unistd.h>

/* What the run saw there. */
static const struct layer_record *record_of(const struct change *change)
{
    static const struct layer_record nothing;

    if (change->alias)
        return change->family->known->mark;
    return change->mark ? change->mark : change->note ? change->note : &nothing;
}

/* Whether an interrupted commit may itself have made the real file what it is. */
static bool is_own_doing(const struct change *change)
{
    unsigned allowed = change->interrupted == ACTION_REWRITE ? DIFFERS_CONTENT : 0;

    return (change->interrupted == ACTION_REWRITE || change->interrupted == ACTION_ADJUST) &&
           !(change->differences & (DIFFERS_TYPE | DIFFERS_CONTENT) & ~allowed);
}

static const char *change_since_run(const struct change *change)
{
    const struct layer_record *record = record_of(change);

    /* The run removed that file too, to put one of the other kind in its place. */
    if (!change->real.mode && change->mark &&
        S_ISDIR(record->mode) != S_ISDIR(change->upper.st_mode))
        return NULL;
    return is_own_doing(change) ? NULL : changes_since(record, &change->real);
}

/* Of a tree that has appeared, only the top is named. */
static bool is_in_new_tree(const struct change *change)
{
    const struct change *parent = change->parent;

    return !change->mark && parent && change_removes(parent) && !parent->mark;
}

static bool check_conflict(const struct changes *changes, struct change *change, bool force)
{
    const char *what = change_since_run(change);

    if (!what)
        return true;
    /* If both sides agree, nothing is lost. The real file's times are the later ones. */
    if (!change_is_listed(change)) {
        if (change->action == ACTION_ADJUST)
            change->action = ACTION_NONE;
        return true;
    }
    if (!force && !is_in_new_tree(change))
        cli_error("conflict: %s%s %s since the run", tree_prefix(&changes->real, change->path),
                  change->path, what);
    return force || is_in_new_tree(change);
}

static bool is_mine(uint64_t uid)
{
    return uid == geteuid() || geteuid() == 0;
}

static const char *check_directory(struct changes *changes, struct change *directory)
{
    int error;

    if (directory->writable)
        return NULL;
    error = tree_access(&changes->real, directory->path, W_OK | X_OK);
    directory->writable = !error || (error == -EACCES && directory->real.uid == geteuid());
    if (directory->writable)
        return NULL;
    return error == -EROFS ? "its file system is read-only" : "you may not write to its directory";
}

static const char *check_pinned(struct changes *changes, const struct change *change)
{
    struct statx st;
    struct tree_place at;

    if (tree_find(&changes->real, change->path, &at) < 0 ||
        statx(at.dir, at.name, AT_SYMLINK_NOFOLLOW, 0, &st) < 0)
        return NULL;
    if (st.stx_attributes & (STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND))
        return "it is immutable or append-only";
    return st.stx_attributes & STATX_ATTR_MOUNT_ROOT ? "it is a mount point" : NULL;
}

/* Why the name cannot be removed, made or given to another file; or NULL. */
static const char *check_name(struct changes *changes, const struct change *change)
{
    const struct layer_record *directory = &change->parent->real;
    const char *obstacle = check_directory(changes, change->parent);

    if (obstacle || !change->real.mode)
        return obstacle;
    if (change->holds_layer)
        return "the layer lies in it";
    if (directory->mode & S_ISVTX && !is_mine(directory->uid) && !is_mine(change->real.uid))
        return "it is another user's, in a sticky directory";
    return check_pinned(changes, change);
}

/* Why the attributes of the real file cannot be set; or NULL. */
static const char *check_attributes(struct changes *changes, const struct change *change)
{
    bool has_contents = S_ISREG(change->real.mode) || S_ISDIR(change->real.mode);
    int error = tree_access(&changes->real, (has_contents ? change : change->parent)->path, W_OK);

    if (error == -EROFS)
        return "its file system is read-only";
    if (!change_is_listed(change))
        return NULL;
    if (!is_mine(change->real.uid))
        return "only its owner may set its attributes";
    return error == -EPERM && has_contents ? "it is immutable" : NULL;
}

static const char *find_obstacle(struct changes *changes, const struct change *change, bool force)
{
    const char *obstacle = NULL;

    if (change->action == ACTION_ADJUST)
        return check_attributes(changes, change);
    if (change->action == ACTION_REMOVE || change_is_renamed(change))
        obstacle = check_name(changes, change);
    if (!obstacle && change->action == ACTION_PLACE && !is_mine(change->uid) && !force)
        return "it is another user's, and replacing it whole would make it yours, as --force does";
    return obstacle;
}

/* A write shows under every name of the real file, so the run must have changed them all alike. */
static bool keeps_its_names(const struct change *change)
{
    const struct family *family = change->family;

    if (change->real.nlink == 1)
        return !family;
    return family && family->source && family->real_ino == change->real.ino;
}

static bool can_rewrite(struct changes *changes, const struct change *change)
{
    unsigned impossible = DIFFERS_TYPE | (is_mine(change->real.uid) ? 0 : DIFFERS_MODE);

    return change->action == ACTION_PLACE && S_ISREG(change->real.mode) &&
           !(change->differences & impossible) && keeps_its_names(change) &&
           tree_access(&changes->real, change->path, W_OK) == 0;
}

static bool check_obstacle(struct changes *changes, struct change *change,
                           const struct commit_options *options)
{
    const char *obstacle = find_obstacle(changes, change, options->force && !options->in_place);

    if (!obstacle)
        return true;
    if (options->in_place && can_rewrite(changes, change)) {
        change->action = ACTION_REWRITE;
        return true;
    }
    obstacle = find_obstacle(changes, change, options->force);
    if (obstacle)
        cli_error("cannot commit %s%s: %s%s", tree_prefix(&changes->real, change->path),
                  change->path, obstacle,
                  can_rewrite(changes, change) ? "; --in-place writes into the file instead" : "");
    return !obstacle;
}

size_t commit_check(struct changes *changes, const struct commit_options *options)
{
    size_t conflicts = 0, obstacles = 0;

    for (size_t i = 0; i < changes->count; i++) {
        struct change *change = changes->all[i];

        if (change->action == ACTION_NONE)
            continue;
        conflicts += !check_conflict(changes, change, options->force);
        obstacles += !check_obstacle(changes, change, options);
    }
    if (conflicts)
        cli_error("nothing was committed; --force overwrites the real files");
    else if (obstacles)
        cli_error("nothing was committed; name the other PATHs to commit just those");
    return conflicts + obstacles;
}

/* The commit has widened directories, so only their type is compared. */
static const char *change_since_reading(struct changes *changes, const struct change *change)
{
    struct layer_record now;
    struct stat st;

    tree_must(&changes->real, "examine", change->path,
              tree_stat(&changes->real, change->path, &st));
    now = layer_record_of(&st, change->path);
    return S_ISDIR(now.mode) && S_ISDIR(change->real.mode) ? NULL
                                                           : changes_since(&change->real, &now);
}

size_t commit_recheck(struct changes *changes)
{
    size_t conflicts = 0;

    for (size_t i = 0; i < changes->count; i++) {
        const struct change *change = changes->all[i];
        const char *what;

        if (change->action == ACTION_NONE ||
            (change->parent && !S_ISDIR(change->parent->real.mode)))
            continue;
        what = change_since_reading(changes, change);
        if (what)
            cli_error("conflict: %s%s %s during the commit",
                      tree_prefix(&changes->real, change->path), change->path, what);
        conflicts += what != NULL;
    }
    return conflicts;
}
