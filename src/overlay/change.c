/* Making, removing and renaming entries. The checks come in the order of the kernel's. */
#include "overlay/store.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct found {
    const char *lower;
    struct text host;
    struct stat st;
    enum overlay_side side;
    bool exists;
};

static int find(const struct overlay *overlay, const char *lower, struct found *found)
{
    int error;

    found->lower = lower;
    found->host = text_in_scratch(PATH_ROOM);
    error = overlay_find(overlay, lower, &found->host, &found->st, &found->side);
    found->exists = error == 0;
    return error == -ENOENT ? 0 : error;
}

static bool is_directory(const struct found *found)
{
    return found->exists && S_ISDIR(found->st.st_mode);
}

/* Whether the caller may make the entry, or remove it if it exists. */
static int may_change(const struct overlay *overlay, const struct found *entry)
{
    SCRATCH_SCOPE;
    struct found parent;
    int error = find(overlay, store_parent(entry->lower), &parent);

    if (error || !parent.exists)
        return error ? error : -ENOENT;
    error = overlay_access(overlay, parent.lower, parent.host.data, &parent.st, W_OK | X_OK);
    if (!error && entry->exists && (parent.st.st_mode & S_ISVTX) &&
        !overlay_is_owner(overlay, &parent.st) && !overlay_is_owner(overlay, &entry->st))
        return -EPERM;
    return error;
}

static int refuse_entry(void *context, const char *name, ino_t ino, unsigned char type)
{
    (void)context, (void)name, (void)ino, (void)type;
    return -ENOTEMPTY;
}

/* Whether what is there can give way, to nothing or to a file of the given kind. */
static int may_replace(const struct overlay *overlay, const struct found *entry, bool directory)
{
    if (!entry->exists)
        return 0;
    if (directory != is_directory(entry))
        return directory ? -ENOTDIR : -EISDIR;
    /* Where only the layer has entries the kernel can judge, and needs no leave to read them. */
    return directory && entry->side != SIDE_COPY
               ? overlay_list(overlay, entry->lower, refuse_entry, NULL)
               : 0;
}

static int prepare_parent(const struct overlay *overlay, const char *lower)
{
    SCRATCH_SCOPE;
    struct text host = text_in_scratch(PATH_ROOM);

    return overlay_copy_up(overlay, store_parent(lower), COPY_DATA, &host);
}

int overlay_prepare_entry(const struct overlay *overlay, const char *lower, struct text *host)
{
    int error = may_change(overlay, &(struct found){.lower = lower});

    if (!error)
        error = prepare_parent(overlay, lower);
    if (!error)
        filter_add_path(overlay->run, lower, PATH_ADDED);
    store_set_upper(overlay, lower, host);
    return error;
}

static int remove_copy(const struct overlay *overlay, const char *lower)
{
    const char *upper = store_upper(overlay, lower);
    struct stat copy;
    int error = sys_lstat(upper, &copy);

    if (!error)
        error =
            (int)sys_call(SYS_unlinkat, AT_FDCWD, upper, S_ISDIR(copy.st_mode) ? AT_REMOVEDIR : 0);
    if (!error)
        origin_forget(overlay, &copy);
    return error;
}

static int remove_real(const struct overlay *overlay, const char *lower)
{
    struct store_lock lock CLEANUP(store_unlock) = store_lock(overlay);
    const char *parent = store_parent(lower);
    struct stat real;
    int error = lock.fd < 0 ? lock.fd : scaffold_make(overlay, parent);

    if (error || !store_needs_mark(overlay, lower, &real))
        return error ? error : remove_copy(overlay, lower);
    error = store_mark(overlay, lower, &real);
    if (!error)
        error = remove_copy(overlay, lower);
    if (error != -ENOENT)
        return error;
    sys_call(SYS_utimensat, AT_FDCWD, store_upper(overlay, parent),
             ((const struct timespec[]){{.tv_nsec = UTIME_OMIT}, {.tv_nsec = UTIME_NOW}}), 0);
    return 0;
}

int overlay_remove(const struct overlay *overlay, const char *lower, bool directory)
{
    SCRATCH_SCOPE;
    struct found entry;
    int error = find(overlay, lower, &entry);

    if (error || !entry.exists)
        return error ? error : -ENOENT;
    error = may_change(overlay, &entry);
    if (!error)
        error = may_replace(overlay, &entry, directory);
    if (error)
        return error;
    return entry.side == SIDE_COPY && !store_real_shows(overlay, lower, &entry.st)
               ? remove_copy(overlay, lower)
               : remove_real(overlay, lower);
}

/* A real directory that is being copied. These lie in scratch memory: the stack may be small. */
struct descent {
    struct descent *above;
    struct scratch_block *mark;
    struct entries entries;
    struct stat real;
};

static int enter_level(struct descent **level, const char *lower, const struct stat *real)
{
    struct scratch_block *mark = scratch_top;
    int fd = sys_open(path_usable(lower), O_RDONLY | O_DIRECTORY | O_NOFOLLOW, 0);
    struct descent *below = fd >= 0 && scratch_hold_fd(fd) ? scratch_get(sizeof *below) : NULL;

    if (!below)
        return fd < 0 ? fd : -ENOMEM;
    *below = (struct descent){.above = *level, .mark = mark, .real = *real};
    entries_start(&below->entries, fd);
    *level = below;
    return 0;
}

static int leave_level(const struct overlay *overlay, struct descent **level, const char *lower)
{
    struct descent *done = *level;
    int error = done->entries.error;

    filter_add_path(overlay->run, lower, PATH_ADDED);
    if (!error)
        error = store_mark(overlay, lower, &done->real);
    *level = done->above;
    scratch_release(done->mark);
    return error;
}

/* Copies one name. A directory becomes the current level; any other name is popped again. */
static int copy_entry(const struct overlay *overlay, struct descent **level, struct text *lower,
                      struct text *host)
{
    struct stat real;
    bool shows = store_needs_mark(overlay, lower->data, &real) && real.st_mode;
    int error = shows ? overlay_copy_up(overlay, lower->data, COPY_DATA, host) : 0;

    if (!error && shows && S_ISDIR(real.st_mode))
        return enter_level(level, lower->data, &real);
    path_pop(lower);
    return error;
}

/* Leaves nothing real showing at or below the entry, so that the layer's can move alone. */
static int take_over(const struct overlay *overlay, struct found *entry)
{
    SCRATCH_SCOPE;
    struct text lower = text_in_scratch(PATH_ROOM);
    struct descent *level = NULL;
    int error;

    if (path_below(overlay->directory, entry->lower))
        return -EBUSY;
    text_add(&lower, entry->lower);
    error = copy_entry(overlay, &level, &lower, &entry->host);
    while (!error && level) {
        const struct dirent64 *next = entries_next(&level->entries);

        if (next) {
            path_push(&lower, next->d_name, strlen(next->d_name));
            error = copy_entry(overlay, &level, &lower, &entry->host);
        } else {
            error = leave_level(overlay, &level, lower.data);
            path_pop(&lower);
        }
    }
    return error;
}

/* A directory that gets another parent has its `..` rewritten. */
static int may_move(const struct overlay *overlay, const struct found *entry, const char *to)
{
    if (!is_directory(entry) || paths_are_siblings(entry->lower, to))
        return 0;
    return overlay_access(overlay, entry->lower, entry->host.data, &entry->st, W_OK);
}

static int may_rename(const struct overlay *overlay, const struct found *from,
                      const struct found *to, bool exchange)
{
    int error = may_change(overlay, from);

    if (!error)
        error = may_change(overlay, to);
    if (!error && !exchange && to->exists && is_directory(from) != is_directory(to))
        error = is_directory(from) ? -ENOTDIR : -EISDIR;
    if (!error)
        error = may_move(overlay, from, to->lower);
    if (!error)
        error = exchange ? may_move(overlay, to, from->lower)
                         : may_replace(overlay, to, is_directory(from));
    return error;
}

/* The target gets its mark last, so that its name never goes missing. */
static int begin_marks(const struct overlay *overlay, const char *from, const char *to)
{
    struct stat seen;
    int error = store_needs_mark(overlay, from, &seen) ? store_mark(overlay, from, &seen) : 0;

    if (!error && store_needs_mark(overlay, to, &seen))
        error = store_begin_mark(overlay, to, &seen);
    return error;
}

static int move(const struct overlay *overlay, const char *from, const char *to, unsigned flags)
{
    struct store_lock lock CLEANUP(store_unlock) = store_lock(overlay);
    const char *source = store_upper(overlay, from), *target = store_upper(overlay, to);
    bool exchange = flags & RENAME_EXCHANGE;
    struct stat moved, replaced;
    bool had_target = sys_lstat(target, &replaced) == 0;
    int error = lock.fd < 0 ? lock.fd : sys_lstat(source, &moved), unmarked;

    if (error || (error = begin_marks(overlay, from, to)) < 0)
        return error;
    filter_add_path(overlay->run, to, PATH_ADDED);
    error = (int)sys_call(SYS_renameat2, AT_FDCWD, source, AT_FDCWD, target, flags);
    unmarked = store_end_mark(overlay, &lock);
    if (!error && unmarked && !had_target) {
        sys_call(SYS_renameat2, AT_FDCWD, target, AT_FDCWD, source, 0);
        return unmarked;
    }
    if (error)
        return error;
    if (had_target && !exchange)
        origin_forget(overlay, &replaced);
    if (S_ISDIR(moved.st_mode) || exchange ||
        filter_has_inode(overlay->run, moved.st_dev, moved.st_ino, INODE_IS_COPY))
        moves_add(overlay, from, to, exchange);
    return 0;
}

int overlay_rename(const struct overlay *overlay, const char *from, const char *to, unsigned flags)
{
    SCRATCH_SCOPE;
    struct found source, target;
    int error = find(overlay, from, &source);

    if (!error)
        error = find(overlay, to, &target);
    if (error || !source.exists)
        return error ? error : -ENOENT;
    if (target.exists && same_file(&source.st, &target.st))
        return 0;
    error = may_rename(overlay, &source, &target, flags & RENAME_EXCHANGE);
    if (!error)
        error = take_over(overlay, &source);
    if (!error)
        error = flags & RENAME_EXCHANGE ? take_over(overlay, &target) : prepare_parent(overlay, to);
    return error ? error : move(overlay, from, to, flags);
}
