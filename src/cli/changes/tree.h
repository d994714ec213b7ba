/*
 * Files below a real directory, at any depth, reached without following a symlink.
 *
 * Paths are "" for the directory itself, else "/a/b" with no `.` or `..`: check each that was read
 * from a file with layer_path_is_valid(). Functions that return an int return a negative errno.
 */
#ifndef OPENSHIM_CLI_CHANGES_TREE_H
#define OPENSHIM_CLI_CHANGES_TREE_H

#include "base/path.h"

#include <sys/stat.h>

struct tree {
    const char *root; /* canonical */
    int root_fd;
    /* The last directory that was reached: sorted paths mostly share theirs. */
    int fd;
    size_t length;
    char path[PATH_ROOM];
};

/* Arguments for an *at call. They last until the tree is next used. */
struct tree_place {
    int dir;
    const char *name;
};

/* Room for a path through /proc to a place, or for a root. */
#define PLACE_PATH_ROOM PATH_MAX

/* `root` must outlive the tree. Fails if it has come to be reached through a symlink. */
void tree_start(struct tree *tree, const char *root);
/* Ends the command with "cannot VERB PATH: REASON" if `result` is negative, or else returns it. */
int tree_must(const struct tree *tree, const char *verb, const char *path, int result);
/* What goes before a path to make it absolute. */
const char *tree_prefix(const struct tree *tree, const char *path);

int tree_find(struct tree *tree, const char *path, struct tree_place *place);
/* For calls with no *at form. The call must not follow the last component. */
int tree_spell(struct tree *tree, const char *path, char spelling[PLACE_PATH_ROOM]);

/* A file that is absent, or lies beyond a symlink, is no error: all of `st` is zero. */
int tree_stat(struct tree *tree, const char *path, struct stat *st);
/* Leaves the access time alone where that is allowed, and never waits for a FIFO. */
int tree_open(struct tree *tree, const char *path, int flags);
int tree_read_link(struct tree *tree, const char *path, char target[PATH_MAX]);
int tree_access(struct tree *tree, const char *path, int mode);
int tree_chmod(struct tree *tree, const char *path, mode_t mode);
/* fsync(2), of a regular file or a directory. */
int tree_sync(struct tree *tree, const char *path);
/* unlinkat(2), for which a file that is already gone is no error. */
int tree_remove(struct tree *tree, const char *path, int flags);

/* The result of a libc call in this file's convention. */
static inline int or_errno(long result)
{
    return result < 0 ? -errno : (int)result;
}

#endif
