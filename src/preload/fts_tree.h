/* For fts.c: making the entries of a walk, and moving between its directories. */
#ifndef OPENSHIM_PRELOAD_FTS_TREE_H
#define OPENSHIM_PRELOAD_FTS_TREE_H

#include "preload/inside.h"

#include <fts.h>
#include <limits.h>

struct tree {
    FTS fts;
    struct origin origin;
    bool foreign_status; /* a later preload, such as fakeroot, wants to correct what fts finds */
    /* All entries point at this. It has room for any fts_pathlen, so it never moves. */
    char path[USHRT_MAX + 1];
};

enum tree_listing {
    LIST_NAMES,   /* examine nothing */
    LIST_ENTRIES, /* and come back */
    LIST_AND_STAY /* in the directory, if it has any entries */
};

static inline bool tree_has(const struct tree *tree, int option)
{
    return tree->fts.fts_options & option;
}

/* An entry of `parent`; for NULL, the entry above the roots. NULL, with errno set, on failure. */
FTSENT *tree_new_entry(struct tree *tree, FTSENT *parent, const char *name);
void tree_free_entry(FTSENT *entry);
void tree_free_list(FTSENT *list);
/* Sets fts_info and all that goes with it, from the file `path` in `dirfd`. */
void tree_examine(struct tree *tree, FTSENT *entry, int dirfd, const char *path, bool follow);
/* Puts a list in the order that the program asked for. */
FTSENT *tree_sort(const struct tree *tree, FTSENT *list);
/* The entries of the current directory. With none, its fts_info or FTS_STOP may say why. */
FTSENT *tree_list(struct tree *tree, enum tree_listing how);

/* A descriptor by which to come back to the working directory. */
int tree_open_here(const struct tree *tree);
/* These do nothing under FTS_NOCHDIR. A directory that is no longer the one examined is ENOENT. */
int tree_enter(const struct tree *tree, const FTSENT *directory);
int tree_leave(const struct tree *tree, const FTSENT *directory);

#endif
