/*
 * Paths as strings, and real paths of any length.
 *
 * A "canonical" path is absolute and has no `.`, `..`, symlink, doubled or trailing slash.
 */
#ifndef OPENSHIM_BASE_PATH_H
#define OPENSHIM_BASE_PATH_H

#include "base/text.h"

#include <limits.h>

/* Room for a path that openshim builds. Directories can lie deeper than PATH_MAX. */
#define PATH_ROOM 32768
/* Room for "/proc/PID/fd/N" and the like. */
#define PROC_PATH_ROOM 48

/* The rest of canonical `path` below `directory`: "" or "/x...". NULL if it is not within. */
const char *path_below(const char *path, const char *directory);
/* Appends a slash, unless one is there, and `length` bytes of `name`. */
void path_push(struct text *path, const char *name, size_t length);
/* Appends what path_below() returned. */
void path_push_rest(struct text *path, const char *rest);
/* Drops the last component. The root stays. */
void path_pop(struct text *path);
const char *path_last(const char *path);
/* Whether two canonical paths have one parent. */
bool paths_are_siblings(const char *one, const char *other);
/* Appends `relative`, without its `.` and needless slashes. `..` is kept: a symlink may precede. */
void path_push_tidy(struct text *path, const char *relative);
/* The same, but `..` takes a name away: for a glob, or a path whose folders may be gone. */
void path_push_collapsed(struct text *path, const char *relative);

/* "/proc/PID/fd/N", or its cwd for AT_FDCWD. A pid of 0 is the calling thread. */
const char *path_of_fd(char buffer[PROC_PATH_ROOM], pid_t pid, int fd);

/*
 * A path shorter than `limit` to the same real file: `path` itself, or one through /proc and a
 * descriptor that lasts for the scratch scope. If there is none it returns a path that the
 * kernel will refuse, with the right error where a directory is missing.
 * The descriptor is a high one, so the lowest free number stays free.
 */
const char *path_shorten(const char *path, size_t limit);
static inline const char *path_usable(const char *path)
{
    return path_shorten(path, PATH_MAX);
}

/* Sets `target` to the text of a symlink. */
int path_read_link(const char *link, struct text *target);
/* The canonical real path of an existing file. */
int path_real(const char *path, struct text *real);
/* Where a /proc link points, also for a directory deeper than PATH_MAX. */
int path_read_proc_link(const char *link, struct text *target);

#endif
