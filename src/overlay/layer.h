/*
 * The layer format, version 1. docs/layer-format.md describes it for users.
 *
 *   format    "openshim-layer 1", a newline, the real path that the layer covers, a newline.
 *   upper/    What the run wrote, under the names that it has below that path.
 *   marks/    A record for each real name that the run took over: copied up, removed, replaced or
 *             renamed. Neither it nor anything real below it shows through any more.
 *   notes/    A record for each real directory that still shows through, but whose mode, owner,
 *             times or attributes the run set. Other such directories in upper/ only hold entries.
 *   links/    DEV-INO (hexadecimal) is a hard link to the copy of a real file that has several
 *             names. Each of those names that has no mark shows that copy.
 *   origins/  DEV-INO of a copy is a record of its original, whose identity and owner it shows.
 *   moved/, work/    What a run needs while it lasts. Each run empties them first.
 *
 * A file enters upper/ before its mark is made, so that its name never goes missing. Meanwhile the
 * mark waits as work/mark, from where it can be recovered after a kill.
 */
#ifndef OPENSHIM_OVERLAY_LAYER_H
#define OPENSHIM_OVERLAY_LAYER_H

#include "base/path.h"

#include <sys/stat.h>

#define LAYER_VERSION 1
#define LAYER_UPPER "upper"
#define LAYER_MARKS "marks"
#define LAYER_NOTES "notes"
#define LAYER_LINKS "links"
#define LAYER_ORIGINS "origins"
#define LAYER_MOVED "moved"
#define LAYER_WORK "work"
#define LAYER_PENDING_MARK "mark" /* in work/ */
/* `commit` keeps this file for as long as it has unfinished work; a run refuses such a layer. */
#define LAYER_JOURNAL "journal"

/*
 * What a real file was when the run took it over; all zero for one that the run never saw. Stored
 * as the text of a symlink.
 */
struct layer_record {
    uint64_t mode, uid, gid, dev, ino, nlink, size;
    uint64_t mtime, mtime_ns, ctime, ctime_ns;
    const char *path; /* below the covered path: "" for itself, else "/a/b" */
};

enum {
    LAYER_NAME_ROOM = 33
};

/* Whether `path` has that form, with no empty name, `.` or `..`. */
bool layer_path_is_valid(const char *path);
/* The name of the record for `path`: its 128-bit FNV-1a hash. */
void layer_record_name(const char *path, char name[LAYER_NAME_ROOM]);
struct layer_record layer_record_of(const struct stat *st, const char *path);
void layer_record_format(const struct layer_record *record, struct text *text);
/* record->path points into `text`. False if it is malformed, or its path is not valid. */
bool layer_record_parse(const char *text, struct layer_record *record);

/*
 * Makes the pending mark a mark if upper/ has its file, and else drops it. `work` is a descriptor
 * of work/. Returns 1 and the mark's numbers, 0 if none was made, or a negative errno.
 */
int layer_settle_mark(int work, struct layer_record *mark);
/* The same for the one who has just opened the layer. */
void layer_recover(int layer);

/* Names in links/ and origins/: "DEV-INO". */
void layer_add_identity(struct text *text, uint64_t dev, uint64_t ino);
bool layer_parse_identity(const char *name, uint64_t *dev, uint64_t *ino);

/* A link to the identity of origins/ itself. In a copy of a layer, every identity has changed. */
#define LAYER_ORIGINS_SEAL "seal"
enum {
    LAYER_ORIGIN_ROOM = 192
};
bool layer_origins_are_valid(int layer);
/* If they are: whether a file of upper/ is a copy, and of which real one. No path is kept. */
bool layer_origin(int layer, const struct stat *copy, struct layer_record *origin);
/* Removes its record, if it has one. */
void layer_forget_origin(int layer, const struct stat *copy);

/* Appends "'DIRECTORY' PROBLEM: CAUSE" and returns -1. `cause` is a negative errno, or 0. */
int layer_fail(struct text *error, const char *directory, const char *problem, int cause);

enum layer_lock {
    LAYER_SHARED,
    LAYER_EXCLUSIVE
};

/*
 * Opens and locks an existing layer, and reads the path that it covers. Returns a descriptor
 * of its directory that holds the lock, or -1 with one line in `error`: not a layer, a newer
 * version, in use.
 */
int layer_open(const char *directory, enum layer_lock lock, struct text *covered,
               struct text *error);
/* Makes `directory`, if it is missing or empty, a layer that covers `covered`. Returns 0 or -1. */
int layer_create(const char *directory, const char *covered, struct text *error);
/* Makes those of its folders that are missing. */
int layer_make_folders(int layer);

#endif
