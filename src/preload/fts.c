/* The fts functions. fts_set() only writes to its entry, so libc's serves for these too. */
#include "preload/fts_tree.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Marks a walk as this file's: the C API can turn mapping on or off while one is under way. */
#define FTS_OURS 0x40000000

typedef int order_fn(const FTSENT **, const FTSENT **);

static struct tree *tree_of(FTS *fts)
{
    return fts->fts_options & FTS_OURS ? (struct tree *)fts : NULL;
}

static const struct next *next_read(void)
{
    return NEXT_ENTRY(fts_read);
}

/* Frees every entry that is left: those after the current one, on each level up. */
static void free_tree(struct tree *tree)
{
    for (FTSENT *entry = tree->fts.fts_cur, *parent; entry; entry = parent) {
        parent = entry->fts_parent;
        tree_free_list(entry);
    }
    tree_free_list(tree->fts.fts_child);
    free(tree);
}

/* The walk starts on a blank entry whose siblings are the roots. */
static bool add_roots(struct tree *tree, char *const *paths)
{
    FTSENT *top = tree_new_entry(tree, NULL, ""), *start, **place;

    tree->fts.fts_cur = top;
    if (!top || !(start = tree_new_entry(tree, top, "")))
        return false;
    tree->fts.fts_cur = start;
    start->fts_info = FTS_INIT;
    for (place = &start->fts_link; *paths; paths++) {
        FTSENT *root = **paths ? tree_new_entry(tree, top, *paths) : NULL;

        if (!**paths)
            errno = ENOENT;
        if (!root)
            return false;
        tree_examine(tree, root, AT_FDCWD, *paths, tree_has(tree, FTS_COMFOLLOW));
        root->fts_link = *place;
        *place = root;
        /* libc sorts them from last to first, which shows in the order of equals. */
        if (!tree->fts.fts_compar)
            place = &root->fts_link;
    }
    start->fts_link = tree_sort(tree, start->fts_link);
    return true;
}

EXPORT FTS *fts_open(char *const *paths, int options, order_fn *order)
{
    struct tree *tree;

    if (!preload_maps_paths() || (options & ~FTS_OPTIONMASK))
        return NEXT(fts_open)(paths, options, order);
    if (!(tree = malloc(sizeof *tree)))
        return NULL;
    tree->origin = ORIGIN;
    tree->foreign_status = next_read()->foreign;
    tree->path[0] = '\0';
    tree->fts = (FTS){
        .fts_options = options | FTS_OURS | (options & FTS_LOGICAL ? FTS_NOCHDIR : 0),
        .fts_compar = (comparison_fn_t)order,
        .fts_path = tree->path,
        .fts_pathlen = sizeof tree->path,
    };
    if (!add_roots(tree, paths)) {
        free_tree(tree);
        return NULL;
    }
    if (!tree_has(tree, FTS_NOCHDIR) && (tree->fts.fts_rfd = tree_open_here(tree)) < 0)
        tree->fts.fts_options |= FTS_NOCHDIR;
    return &tree->fts;
}
EXPORT_TWIN(fts64_open, fts_open);

static FTSENT *stop(struct tree *tree)
{
    tree->fts.fts_options |= FTS_STOP;
    return NULL;
}

static void drop_children(struct tree *tree)
{
    tree_free_list(tree->fts.fts_child);
    tree->fts.fts_child = NULL;
}

/* `..` will not lead back from a directory that was entered through a symlink. */
static FTSENT *follow_link(struct tree *tree, FTSENT *entry)
{
    entry->fts_instr = FTS_NOINSTR;
    tree_examine(tree, entry, AT_FDCWD, entry->fts_accpath, true);
    if (entry->fts_level == FTS_ROOTLEVEL)
        tree->fts.fts_dev = entry->fts_dev;
    if (entry->fts_info != FTS_D || tree_has(tree, FTS_NOCHDIR) ||
        (entry->fts_flags & FTS_SYMFOLLOW))
        return entry;
    if ((entry->fts_symfd = tree_open_here(tree)) >= 0) {
        entry->fts_flags |= FTS_SYMFOLLOW;
    } else {
        entry->fts_errno = errno;
        entry->fts_info = FTS_ERR;
    }
    return entry;
}

/* Until now a root's name was its whole path. */
static FTSENT *arrive_at_root(struct tree *tree, FTSENT *root)
{
    char *name = root->fts_accpath, *slash = strrchr(name, '/');

    tree->fts.fts_cur = root;
    if (tree_leave(tree, root) < 0)
        return stop(tree);
    root->fts_accpath = memcpy(tree->path, name, root->fts_pathlen + 1);
    if (slash && strcmp(name, "/") != 0) {
        root->fts_namelen = strlen(slash + 1);
        memmove(name, slash + 1, root->fts_namelen + 1);
    }
    tree->fts.fts_dev = root->fts_dev;
    return root;
}

static FTSENT *arrive(struct tree *tree, FTSENT *entry)
{
    char *name = tree->path + entry->fts_pathlen - entry->fts_namelen;

    name[-1] = '/';
    memcpy(name, (char *)entry + offsetof(FTSENT, fts_name), entry->fts_namelen + 1);
    return tree->fts.fts_cur = entry;
}

static FTSENT *descend(struct tree *tree, FTSENT *directory)
{
    FTSENT *first;

    if (tree->fts.fts_child && tree_has(tree, FTS_NAMEONLY)) {
        tree->fts.fts_options &= ~FTS_NAMEONLY;
        drop_children(tree);
    }
    first = tree->fts.fts_child;
    tree->fts.fts_child = NULL;
    if (first && tree_enter(tree, directory) < 0) {
        directory->fts_errno = errno;
        directory->fts_flags |= FTS_DONTCHDIR;
        for (FTSENT *child = first; child; child = child->fts_link)
            child->fts_accpath = directory->fts_accpath;
    }
    if (first || (first = tree_list(tree, LIST_AND_STAY)))
        return arrive(tree, first);
    return tree_has(tree, FTS_STOP) ? NULL : directory;
}

static FTSENT *ascend(struct tree *tree, FTSENT *directory)
{
    if (directory->fts_level == FTS_ROOTPARENTLEVEL) {
        tree_free_entry(directory);
        errno = 0;
        return tree->fts.fts_cur = NULL;
    }
    tree->fts.fts_cur = directory;
    tree->path[directory->fts_pathlen] = '\0';
    if (tree_leave(tree, directory) < 0)
        return stop(tree);
    directory->fts_info = directory->fts_errno ? FTS_ERR : FTS_DP;
    return directory;
}

static FTSENT *move_on(struct tree *tree, FTSENT *entry)
{
    FTSENT *parent = entry->fts_parent;

    do {
        FTSENT *next = entry->fts_link;

        tree_free_entry(entry);
        entry = next;
    } while (entry && entry->fts_level > FTS_ROOTLEVEL && entry->fts_instr == FTS_SKIP);
    if (!entry)
        return ascend(tree, parent);
    if (entry->fts_level == FTS_ROOTLEVEL)
        return arrive_at_root(tree, entry);
    arrive(tree, entry);
    return entry->fts_instr == FTS_FOLLOW ? follow_link(tree, entry) : entry;
}

EXPORT FTSENT *fts_read(FTS *fts)
{
    struct tree *tree = tree_of(fts);
    FTSENT *current = fts->fts_cur;
    int instruction;

    if (!tree)
        return ((__typeof__(&fts_read))next_read()->function)(fts);
    if (!current || tree_has(tree, FTS_STOP))
        return NULL;
    instruction = current->fts_instr;
    current->fts_instr = FTS_NOINSTR;
    if (instruction == FTS_AGAIN) {
        tree_examine(tree, current, AT_FDCWD, current->fts_accpath, false);
        return current;
    }
    if (instruction == FTS_FOLLOW &&
        (current->fts_info == FTS_SL || current->fts_info == FTS_SLNONE))
        return follow_link(tree, current);
    if (current->fts_info != FTS_D)
        return move_on(tree, current);
    if (instruction != FTS_SKIP && (!tree_has(tree, FTS_XDEV) || current->fts_dev == fts->fts_dev))
        return descend(tree, current);
    drop_children(tree);
    current->fts_info = FTS_DP;
    return current;
}
EXPORT_TWIN(fts64_read, fts_read);

EXPORT FTSENT *fts_children(FTS *fts, int options)
{
    struct tree *tree = tree_of(fts);
    FTSENT *current = fts->fts_cur;

    if (!tree)
        return NEXT(fts_children)(fts, options);
    errno = options == 0 || options == FTS_NAMEONLY ? 0 : EINVAL;
    if (errno != 0 || !current || tree_has(tree, FTS_STOP))
        return NULL;
    if (current->fts_info == FTS_INIT)
        return current->fts_link;
    if (current->fts_info != FTS_D)
        return NULL;
    drop_children(tree);
    fts->fts_options |= options;
    return fts->fts_child = tree_list(tree, options ? LIST_NAMES : LIST_ENTRIES);
}
EXPORT_TWIN(fts64_children, fts_children);

EXPORT int fts_close(FTS *fts)
{
    struct tree *tree = tree_of(fts);
    int result = 0;

    if (!tree)
        return NEXT(fts_close)(fts);
    if (!tree_has(tree, FTS_NOCHDIR)) {
        result = fchdir(fts->fts_rfd);
        inside_close(fts->fts_rfd);
    }
    free_tree(tree);
    return result;
}
EXPORT_TWIN(fts64_close, fts_close);
