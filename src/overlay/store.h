/* The layer as a run uses it: its paths, its marks, its lock, and a filter over its contents. */
#ifndef OPENSHIM_OVERLAY_STORE_H
#define OPENSHIM_OVERLAY_STORE_H

#include "overlay/overlay.h"

/*
 * A Bloom filter in the run's memory spares unchanged files every look at the layer. A fact is
 * added before it becomes true on disk, and is never taken back.
 */
enum path_fact {
    PATH_MARKED,
    PATH_ADDED,    /* upper/ may have it, or anything below it */
    PATH_SCAFFOLD, /* upper/ has this directory, to hold entries that have facts of their own */
};

enum inode_fact {
    INODE_IS_COPY,
    INODE_WAS_COPIED,
    INODE_LOST_NAME, /* one of the several names of a real file has a mark */
};

struct path_facts {
    bool maybe_in_upper;
    bool maybe_marked; /* it, or an ancestor */
};

void filter_add_path(struct run *run, const char *lower, enum path_fact fact);
struct path_facts filter_path(struct run *run, const char *lower);
/* Tells of `lower` alone, not of its ancestors. */
bool filter_maybe_marked(struct run *run, const char *lower);
void filter_add_inode(struct run *run, uint64_t dev, uint64_t ino, enum inode_fact fact);
bool filter_has_inode(struct run *run, uint64_t dev, uint64_t ino, enum inode_fact fact);
/* Once links/ has a file, any real name may stand for it. */
void filter_add_links(struct run *run);
/* See overlay_spans_devices(). */
void filter_add_device(struct run *run);

/* These return paths in scratch memory that are short enough for the kernel. */
const char *store_upper(const struct overlay *overlay, const char *lower);
const char *store_by_identity(const struct overlay *overlay, const char *folder, uint64_t dev,
                              uint64_t ino);
const char *store_file(const struct overlay *overlay, const char *name);
const char *store_parent(const char *lower);
/* Sets `host` to the whole path in upper/. */
void store_set_upper(const struct overlay *overlay, const char *lower, struct text *host);

bool store_has_record(const struct overlay *overlay, const char *folder, const char *lower);
/* Whether `lower` or an ancestor has a mark. */
bool store_covers(const struct overlay *overlay, const char *lower);
/* Whether a real file lies under `lower` without a mark yet, and what it is. */
bool store_real_shows(const struct overlay *overlay, const char *lower, struct stat *real);
/*
 * The same, with what its mark has to say. That is all zero if upper/ hides it: the file has then
 * appeared since, the run never saw it, and `commit` must find a conflict.
 */
bool store_needs_mark(const struct overlay *overlay, const char *lower, struct stat *seen);
int store_mark(const struct overlay *overlay, const char *lower, const struct stat *real);
int store_note(const struct overlay *overlay, const char *lower, const struct stat *real);

/*
 * Orders the steps that move a name from the real side to the layer, across all processes. No
 * data is copied under it, signals wait for it, and the kernel frees it if its holder is killed.
 */
struct store_lock {
    int fd; /* a negative errno if it could not be had */
    uint64_t signals;
};

struct store_lock store_lock(const struct overlay *overlay);
void store_unlock(const struct store_lock *lock);

/*
 * With the lock: these go around the step that puts a file over a real one. The second makes the
 * mark if upper/ has the file by then. After a kill, whoever next takes the lock does that.
 */
int store_begin_mark(const struct overlay *overlay, const char *lower, const struct stat *real);
int store_end_mark(const struct overlay *overlay, const struct store_lock *lock);

/* Gives a new file of the layer the attributes of a real one, and no ACL that it has inherited. */
int store_copy_attributes(const char *from, const char *to, const struct stat *real);

/* With the lock: gives the real directory `lower`, and those above it, their twins in upper/. */
int scaffold_make(const struct overlay *overlay, const char *lower);
/* Gives a twin the mode of the real directory, and the rest of its attributes if it is new. */
int scaffold_adopt(const struct overlay *overlay, const char *lower, const struct stat *real);
/* With the lock: moves `from` into upper/, as no change of the program's. NULL makes a directory.
 */
int scaffold_insert(const struct overlay *overlay, const char *lower, const char *from);

int origin_record(const struct overlay *overlay, const char *copy, const struct stat *real);
/* For a copy, as it was, that loses a name: its inode number may soon be another file's. */
void origin_forget(const struct overlay *overlay, const struct stat *copy);
bool origin_read(const struct overlay *overlay, uint64_t dev, uint64_t ino,
                 struct layer_record *origin);
/* Counts one more marked name of a real file that has several. */
void origin_name_lost(const struct overlay *overlay, uint64_t dev, uint64_t ino);

/* Notes a rename for overlay_follow_real_file(). */
void moves_add(const struct overlay *overlay, const char *from, const char *to, bool exchange);

#endif
