/*
 * overlay/: copy-up, removal and the layer format. Includes base/, config/ and run/.
 *
 * A file is named here by `lower`: the canonical real path that it has, or would have, below the
 * covered directory. The resolver has already found its parent to be a directory.
 */
#ifndef OPENSHIM_OVERLAY_OVERLAY_H
#define OPENSHIM_OVERLAY_OVERLAY_H

#include "overlay/layer.h"
#include "run/caller.h"

struct overlay {
    struct run *run;
    const char *directory; /* LAYER */
    const char *covered;
};

enum overlay_side {
    SIDE_REAL,   /* the real file, or its absence, shows */
    SIDE_COPY,   /* the layer's file shows, or its mark that there is none */
    SIDE_MERGED, /* a directory with entries on both sides; `host` is the layer's */
    SIDE_LINKED, /* a real name of a file that was copied up under another */
};

static inline struct overlay overlay_of_layer(const struct caller *caller, unsigned index)
{
    const struct layer *layer = &caller->config->layers[index];

    return (struct overlay){caller->run, config_get(caller->config, layer->directory),
                            config_get(caller->config, layer->lower)};
}

static inline struct overlay overlay_of(const struct caller *caller, int mount)
{
    return overlay_of_layer(caller, caller->config->mounts[mount].layer - 1U);
}

/* Reads what earlier runs left in the layer; if `owns`, locks it first. Returns 0 or -1. */
int overlay_start(const struct overlay *overlay, bool owns, struct text *error);

/* Looking: overlay/view.c. */

/* True only if the real file is what shows, which takes no system call to tell. */
bool overlay_is_untouched(struct run *run, const char *lower);
/* lstat, of whichever side shows. `host` and `side` are set even for -ENOENT. */
int overlay_find(const struct overlay *overlay, const char *lower, struct text *host,
                 struct stat *st, enum overlay_side *side);
typedef int overlay_entry_fn(void *context, const char *name, ino_t ino, unsigned char type);
/* Calls `each` until it returns non-zero. A name may come twice. */
int overlay_list(const struct overlay *overlay, const char *lower, overlay_entry_fn *each,
                 void *context);
/* Sets `lower` to the name that a host path stands for. True if it lies in a layer. */
bool overlay_lower_name(const struct config *config, const char *host, struct text *lower);
/*
 * A descriptor stays on the real file when the run renames or removes it. Given its /proc link
 * and its real name, updates that name; false if it has none any more.
 */
bool overlay_follow_real_file(const struct overlay *overlay, const char *link, struct text *lower);

/* Identity: overlay/origin.c. */

/* Gives a copy the inode number, owner and link count of its original. False if it is no copy. */
bool overlay_show_origin(const struct caller *caller, struct stat *st);
/* Whether a layer holds files for a real directory on another file system. */
bool overlay_spans_devices(struct run *run);
/* Then a new file shows the device of the real directory above it, lest it seem a mount point. */
void overlay_show_device(const struct overlay *overlay, const char *lower, struct stat *st);
/* Whether the real file with this identity may have been copied up. */
bool overlay_may_have_copied(struct run *run, const struct stat *st);
/* access(2) for a file that overlay_find() found, as if copies had their originals' owners. */
int overlay_access(const struct overlay *overlay, const char *lower, const char *host,
                   const struct stat *st, int mode);
/* Whether the caller counts as its owner, in the same sense. */
bool overlay_is_owner(const struct overlay *overlay, const struct stat *st);
/* After a chown of a copy, with that call's arguments. */
void overlay_owner_changed(const struct overlay *overlay, const struct stat *copy, uid_t user,
                           gid_t group);

/* Changing: overlay/copy_up.c and overlay/change.c. Each sets `host` to the layer's path. */

enum copy_mode {
    COPY_DATA,
    COPY_EMPTY,
    COPY_FOR_METADATA
};

/* Makes the layer's the side that shows, for a file that exists. */
int overlay_copy_up(const struct overlay *overlay, const char *lower, enum copy_mode mode,
                    struct text *host);
/* Checks that the caller may make the entry, and readies the layer for it. */
int overlay_prepare_entry(const struct overlay *overlay, const char *lower, struct text *host);
/* unlink, or rmdir, with their errors. */
int overlay_remove(const struct overlay *overlay, const char *lower, bool directory);
/* renameat2, with its errors from the permission checks on. */
int overlay_rename(const struct overlay *overlay, const char *from, const char *to, unsigned flags);

#endif
