/* The state of one walk, and its moves. resolve.c says which move comes when. */
#ifndef OPENSHIM_NAMESPACE_WALK_H
#define OPENSHIM_NAMESPACE_WALK_H

#include "namespace/names.h"
#include "namespace/resolve.h"

#include <linux/openat2.h>

#define RESOLVE_SCOPED (RESOLVE_BENEATH | RESOLVE_IN_ROOT)

/* A move returns 0 to go on, a negative errno, or this. */
enum {
    WALK_DONE = 1
};

struct walk {
    struct caller *caller;
    const struct config *config;
    const struct lookup *lookup;
    struct resolved *file;
    /* What is left to walk lies at the end of a buffer, so that a link's text can go before it. */
    char *pending, *pending_floor;
    int links_left;
    /* While not 0: this much of the path is the directory that lies `climbed` above `dirfd`. */
    size_t anchor;
    unsigned climbed;
    size_t scope;      /* the length of the name that RESOLVE_BENEATH or _IN_ROOT keeps to */
    bool removed_real; /* what was removed is a real file, which an overlay merely stops showing */
    bool looked;       /* `host`, `exists` and `st` are those of `virtual` */
};

static inline const struct mount *walk_mount(const struct walk *walk)
{
    return resolved_mount(walk->caller, walk->file);
}

/* Through directories and mounts: walk.c. */

/* Sets host, exists and st for the path so far. Not finding it is no error. */
int walk_look(struct walk *walk);
void walk_observe(struct walk *walk, const char *link);
/* `outer` is the place on the other side of a mount point, with the same path. */
int walk_cross_mount(struct walk *walk, const struct place *outer, int inner);
/* For RESOLVE_NO_XDEV: -EXDEV if the file that was just looked at is a real mount point. */
int walk_check_real_mount(struct walk *walk);
int walk_hide(struct walk *walk);
/* Goes to a name that is known already: the start of a relative path, or a /proc link's end. */
int walk_jump_to_name(struct walk *walk, const struct name *name);
int walk_jump_to_root(struct walk *walk);
int walk_check_directory(struct walk *walk);
/* `.` and `..` are looked up like any name, so the directory must be one, and searchable. */
int walk_check_search(struct walk *walk);
void walk_leave_name(struct walk *walk, const struct place *parent);
int walk_step_up(struct walk *walk);

/* Through symlinks: walk_links.c. */

int walk_push_pending(struct walk *walk, const char *text, size_t length);
/* Leaves the rest of the path to the kernel. What it leads to is in no mount of ours. */
int walk_finish_through_proc(struct walk *walk);
/* For a file that has lost the name that it was opened by, and is not open for writing. */
void walk_freeze_if_read_only(struct walk *walk);
int walk_follow_link(struct walk *walk, const struct place *parent, bool last);

#endif
