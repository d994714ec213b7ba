#include "preload/fts_tree.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* One allocation. The entry comes last, because its name runs on past its end. */
struct node_of_tree {
    struct stat st;
    FTSENT entry;
};

/* Where the names in `directory` start in the path. Only a root can end with a slash. */
static size_t name_offset(const struct tree *tree, const FTSENT *directory)
{
    if (!directory || directory->fts_level < FTS_ROOTLEVEL)
        return 0;
    return directory->fts_pathlen + (tree->path[directory->fts_pathlen - 1] != '/');
}

FTSENT *tree_new_entry(struct tree *tree, FTSENT *parent, const char *name)
{
    size_t length = strlen(name), path_length = name_offset(tree, parent) + length;
    struct node_of_tree *node;
    FTSENT *entry;

    if (path_length >= USHRT_MAX) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    if (!(node = calloc(1, sizeof *node + length)))
        return NULL;
    entry = &node->entry;
    entry->fts_parent = parent;
    entry->fts_level = parent ? parent->fts_level + 1 : FTS_ROOTPARENTLEVEL;
    entry->fts_path = tree->path;
    entry->fts_pathlen = path_length;
    entry->fts_namelen = length;
    entry->fts_instr = FTS_NOINSTR;
    entry->fts_statp = &node->st;
    entry->fts_accpath = memcpy((char *)entry + offsetof(FTSENT, fts_name), name, length + 1);
    if (entry->fts_level > FTS_ROOTLEVEL && tree_has(tree, FTS_NOCHDIR))
        entry->fts_accpath = tree->path;
    return entry;
}

void tree_free_entry(FTSENT *entry)
{
    if (entry->fts_flags & FTS_SYMFOLLOW)
        inside_close(entry->fts_symfd);
    free((char *)entry - offsetof(struct node_of_tree, entry));
}

void tree_free_list(FTSENT *list)
{
    while (list) {
        FTSENT *next = list->fts_link;

        tree_free_entry(list);
        list = next;
    }
}

static int classify_directory(FTSENT *entry, const struct stat *st)
{
    entry->fts_dev = st->st_dev;
    entry->fts_ino = st->st_ino;
    entry->fts_nlink = st->st_nlink;
    if (entry->fts_level > FTS_ROOTLEVEL && is_dot_or_dot_dot(entry->fts_name))
        return FTS_DOT;
    for (FTSENT *above = entry->fts_parent; above->fts_level >= FTS_ROOTLEVEL;
         above = above->fts_parent) {
        if (above->fts_dev == st->st_dev && above->fts_ino == st->st_ino) {
            entry->fts_cycle = above;
            return FTS_DC;
        }
    }
    return FTS_D;
}

static int classify(FTSENT *entry, const struct stat *st)
{
    if (S_ISDIR(st->st_mode))
        return classify_directory(entry, st);
    if (S_ISLNK(st->st_mode))
        return FTS_SL;
    return S_ISREG(st->st_mode) ? FTS_F : FTS_DEFAULT;
}

static int get_status(const struct tree *tree, int dirfd, const char *path, struct stat *st,
                      int flags)
{
    return tree->foreign_status ? fstatat(dirfd, path, st, flags)
                                : inside_stat(tree->origin, dirfd, path, st, flags);
}

void tree_examine(struct tree *tree, FTSENT *entry, int dirfd, const char *path, bool follow)
{
    int flags = follow || tree_has(tree, FTS_LOGICAL) ? 0 : AT_SYMLINK_NOFOLLOW, error;
    struct stat *st = entry->fts_statp;

    if (get_status(tree, dirfd, path, st, flags) == 0) {
        entry->fts_info = classify(entry, st);
        return;
    }
    error = errno;
    if (!flags && get_status(tree, dirfd, path, st, AT_SYMLINK_NOFOLLOW) == 0) {
        entry->fts_info = FTS_SLNONE;
        errno = 0;
        return;
    }
    *st = (struct stat){0};
    entry->fts_info = FTS_NS;
    entry->fts_errno = error;
}

/* Without memory the list stays as it is, as in libc. */
FTSENT *tree_sort(const struct tree *tree, FTSENT *list)
{
    size_t count = 0;
    FTSENT **array;

    for (const FTSENT *entry = list; entry; entry = entry->fts_link)
        count++;
    if (!tree->fts.fts_compar || count < 2 || !(array = calloc(count, sizeof *array)))
        return list;
    for (size_t i = 0; list; list = list->fts_link)
        array[i++] = list;
    qsort(array, count, sizeof *array, tree->fts.fts_compar);
    while (count-- > 0) {
        array[count]->fts_link = list;
        list = array[count];
    }
    free(array);
    return list;
}

int tree_open_here(const struct tree *tree)
{
    return inside_open(tree->origin, AT_FDCWD, ".", O_RDONLY | O_CLOEXEC, 0);
}

static int change_to_fd(const FTSENT *expected, int fd)
{
    struct stat st;

    if (fstat(fd, &st) < 0)
        return -1;
    if (st.st_dev != expected->fts_dev || st.st_ino != expected->fts_ino)
        return (int)preload_result(-ENOENT);
    return fchdir(fd);
}

static int change_to_path(const struct tree *tree, const FTSENT *expected, const char *path)
{
    int fd = inside_open(tree->origin, AT_FDCWD, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC, 0);
    int result;

    if (fd < 0)
        return -1;
    result = change_to_fd(expected, fd);
    inside_close(fd);
    return result;
}

int tree_enter(const struct tree *tree, const FTSENT *directory)
{
    return tree_has(tree, FTS_NOCHDIR) ? 0
                                       : change_to_path(tree, directory, directory->fts_accpath);
}

int tree_leave(const struct tree *tree, const FTSENT *directory)
{
    if (tree_has(tree, FTS_NOCHDIR))
        return 0;
    if (directory->fts_level == FTS_ROOTLEVEL)
        return fchdir(tree->fts.fts_rfd);
    if (directory->fts_flags & FTS_SYMFOLLOW)
        return fchdir(directory->fts_symfd);
    if (directory->fts_flags & FTS_DONTCHDIR)
        return 0;
    return change_to_path(tree, directory->fts_parent, "..");
}

/* libc also trusts a directory's link count here, which does not count virtual entries. */
static bool needs_examining(const struct tree *tree, enum tree_listing how, unsigned char type)
{
    if (how == LIST_NAMES)
        return false;
    return !tree_has(tree, FTS_NOSTAT) || !tree_has(tree, FTS_PHYSICAL) || type == DT_DIR ||
           type == DT_UNKNOWN;
}

static FTSENT *give_up(struct tree *tree, FTSENT *list)
{
    tree_free_list(list);
    tree->fts.fts_cur->fts_info = FTS_ERR;
    tree->fts.fts_options |= FTS_STOP;
    return NULL;
}

static FTSENT *read_entries(struct tree *tree, DIR *stream, enum tree_listing how)
{
    FTSENT *list = NULL, **end = &list;
    const struct dirent *found;

    while ((found = readdir(stream))) {
        if (is_dot_or_dot_dot(found->d_name) && !tree_has(tree, FTS_SEEDOT))
            continue;
        if (!(*end = tree_new_entry(tree, tree->fts.fts_cur, found->d_name)))
            return give_up(tree, list);
        (*end)->fts_info = FTS_NSOK;
        if (needs_examining(tree, how, found->d_type))
            tree_examine(tree, *end, dirfd(stream), found->d_name, false);
        end = &(*end)->fts_link;
    }
    return list;
}

FTSENT *tree_list(struct tree *tree, enum tree_listing how)
{
    FTSENT *directory = tree->fts.fts_cur, *list = NULL;
    DIR *stream = inside_opendir(tree->origin, AT_FDCWD, directory->fts_accpath);
    bool moves = how != LIST_NAMES && !tree_has(tree, FTS_NOCHDIR);
    bool reached = stream && (!moves || change_to_fd(directory, dirfd(stream)) == 0);

    if (reached)
        list = read_entries(tree, stream, how);
    else if (how == LIST_AND_STAY)
        directory->fts_errno = errno;
    if (stream)
        inside_closedir(stream);
    if (tree_has(tree, FTS_STOP))
        return NULL;
    if (reached && moves && (how != LIST_AND_STAY || !list) && tree_leave(tree, directory) < 0)
        return give_up(tree, list);
    if (how == LIST_AND_STAY && !list)
        directory->fts_info = stream ? FTS_DP : FTS_DNR;
    return tree_sort(tree, list);
}
