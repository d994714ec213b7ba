/*
 * cli/changes/: how a layer differs from the real tree, for `diff` and `commit`.
 *
 * The work is in proportion to the layer: the real tree is looked at only under the names that the
 * layer has. Nothing in a layer is trusted to stay below the path that it covers. Any error ends
 * the command.
 */
#ifndef OPENSHIM_CLI_CHANGES_CHANGES_H
#define OPENSHIM_CLI_CHANGES_CHANGES_H

#include "cli/changes/widen.h"
#include "overlay/layer.h"

enum difference {
    DIFFERS_TYPE = 1 << 0, /* or in being there at all; then no other bit is set */
    DIFFERS_CONTENT = 1 << 1,
    DIFFERS_MODE = 1 << 2,
    DIFFERS_OWNER = 1 << 3,
    DIFFERS_XATTRS = 1 << 4,
    DIFFERS_TIME = 1 << 5, /* applied, but not listed and never a conflict */
};

/* What `commit` does to a real name. Each value is also its letter in the journal. */
enum action {
    ACTION_NONE = 'N',
    ACTION_REMOVE = 'R',
    ACTION_PLACE = 'P',   /* put a new file or directory there */
    ACTION_ADJUST = 'A',  /* set the attributes of the one that is there */
    ACTION_REWRITE = 'W', /* and its contents too: --in-place */
};

/* A file of the layer that has several links. */
struct family {
    struct stat st;
    size_t upper_names;
    /* If it is in links/: */
    const char *source;
    uint64_t real_dev, real_ino;
    const struct change *known; /* a marked name of the real file */
    uint64_t real_names;        /* how many of them have been found, marked or not */
    uint64_t real_links;        /* how many there are */
    size_t unmoved_names;       /* upper names that are real names too */
    /* What the names that show it have in common: */
    size_t names;
    const struct change *first;
    bool selected, replaced;
    const char *staged;
};

/* One path that the layer says something about, or a directory above one. */
struct change {
    const char *path; /* as in a record */
    struct change *parent;
    const char *source; /* the layer's path to the file that it shows here */
    struct stat upper;  /* that file; all zero if there is none */
    uid_t uid;          /* the owner that it stands for, which a copy may have failed to keep */
    gid_t gid;
    const struct layer_record *mark, *note;
    struct layer_record real; /* the real file now; all zero if there is none */
    struct family *family;    /* of `upper`, or NULL */
    struct family *former;    /* of the copy of the file in `mark`, or NULL */
    unsigned differences;
    bool hides;       /* nothing real shows through, here or below */
    bool passive;     /* the real file shows through as it is */
    bool alias;       /* an unmarked name of a file in links/ */
    bool holds_layer; /* the real directory cannot go, for the layer lies below it */
    bool named, selected;
    /* For `diff`: */
    bool implied; /* a listed path lies below it */
    /* For `commit`: */
    enum action action, interrupted;
    bool widened, writable;
    const char *staged; /* the real path at which its new file waits */
};

struct changes {
    struct tree real, layer;
    struct widening real_modes, layer_modes;
    struct stat layer_stat;
    bool has_origins; /* a copy of a layer has lost them */
    bool committing;  /* real directories may be widened */
    int readers_lock;
    void *index;
    /* After changes_read(), each directory comes just before all that lies below it. */
    struct change **all;
    size_t count, room;
};

/* Opens and locks a layer. There is one for each process: its modes are put back at exit. */
struct changes *changes_open(const char *directory, enum layer_lock lock);
/* Finds every change and what differs in it. */
void changes_read(struct changes *changes);
/* No more will be read from the layer's files. */
void changes_release(struct changes *changes);

/* NULL if there is none. */
struct change *changes_find(const struct changes *changes, const char *path);
/* Makes it, and those above it, if they are missing. */
struct change *changes_add(struct changes *changes, const char *path);
void changes_sort(struct changes *changes);
/* Calls `visit` with the path of each entry of a directory. Returns 0 or a negative errno. */
struct dirent64;
typedef void entry_visitor(void *context, const char *path, const struct dirent64 *entry);
int changes_list(struct tree *tree, const char *path, entry_visitor *visit, void *context);

/* Fills in `real` and `hides`, once that has been done for the parent. */
void changes_look(struct changes *changes, struct change *change);
/* Gives the user `bits` on a real directory if this is a commit, which then has to undo it. */
void changes_widen_real(struct changes *changes, struct change *change, mode_t bits);
/* Fills in `uid`, `gid`, `passive` and `differences`, once that has been done for the parent. */
void changes_compare(struct changes *changes, struct change *change);
/* How the real file has changed since `before` was recorded, as words for a message; or NULL. */
const char *changes_since(const struct layer_record *before, const struct layer_record *now);

/*
 * Gives each change its families, and adds one for each unmarked name of a file whose copy in
 * links/ has changed. Call it before any file is widened, since all its names share the mode.
 */
void changes_find_families(struct changes *changes);

/*
 * Selects the changes at and below the user's PATH arguments, or all if there are none. Returns
 * the first argument that names neither a change nor a real file, or NULL.
 */
const char *changes_select(struct changes *changes, int count, char *const *arguments);

static inline int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static inline bool change_is_listed(const struct change *change)
{
    return change->differences & ~DIFFERS_TIME;
}

#endif
