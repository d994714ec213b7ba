/* The resolver: from a path as a program gives it to a file, by the kernel's rules. */
#ifndef OPENSHIM_NAMESPACE_RESOLVE_H
#define OPENSHIM_NAMESPACE_RESOLVE_H

#include "namespace/mounts.h"
#include "overlay/overlay.h"
#include "run/caller.h"

#include <sys/stat.h>

enum lookup_flags {
    LOOKUP_FOLLOW = 1 << 0,   /* a symlink at the end */
    LOOKUP_ENTRY = 1 << 1,    /* the call is about the directory entry: mkdir, unlink, rename... */
    LOOKUP_CREATE = 1 << 2,   /* O_CREAT, for which a trailing slash is EISDIR */
    LOOKUP_REALPATH = 1 << 3, /* as glibc: by absolute names, with `.` and `..` as text */
    LOOKUP_MISSING = 1 << 4, /* go on through directories that do not exist, as a mount point may */
};

struct resolved;

struct lookup {
    int dirfd;
    const char *path; /* readable */
    unsigned flags;
    int max_symlinks; /* 0 for the kernel's 40 */
    uint64_t resolve; /* openat2's RESOLVE_* */
    /* Told of each step, with the link's text if it is one. May be NULL. */
    void (*observe)(struct caller *caller, const struct resolved *so_far, const char *link);
};

enum last_component {
    LAST_NAME,
    LAST_DOT,
    LAST_DOTDOT,
    LAST_ROOT
};

struct resolved {
    struct text virtual; /* canonical */
    struct text host;    /* absolute; good in any process */
    struct text lower;   /* in an overlay: the real name, which `host` is unless the layer has it */
    struct text detour;  /* if not empty: a way through /proc, where `host` is barred or too long */
    struct place place;
    int parent_mount; /* differs from place.mount at a mount point */
    int named_mount;  /* the one that gives it its name, also when it is reached `through_proc` */
    enum last_component last;
    enum overlay_side side;
    /* With LOOKUP_ENTRY: why the last name cannot be looked up. Some checks come before that. */
    int entry_error;
    bool trailing_slash;
    bool exists;
    bool hidden;
    bool removed; /* it is open, but has been unlinked; `host` is its link in /proc */
    bool frozen;  /* and may only be read: it is a real file of an overlay, or read-only */
    /* Given the program's own arguments, the kernel would end up somewhere else. */
    bool diverted;
    /* `host` goes through a /proc link that only the kernel can follow. */
    bool through_proc;
    uint64_t stamp;
    struct stat st; /* the host's; st_mode is 0 if it does not exist */
};

/*
 * Walks a path a component at a time. A missing last component is no error. Returns 0 or a
 * negative errno; `diverted` and `place` then hold for as far as it came. Takes its buffers from
 * the scratch scope.
 */
int resolve(struct caller *caller, const struct lookup *lookup, struct resolved *file);
/* The same for the file that a descriptor is open on. */
int resolve_descriptor(struct caller *caller, int fd, struct resolved *file);

/* A path to the host that the kernel will take, from any process. Lasts for the scratch scope. */
static inline const char *resolved_usable(const struct resolved *file)
{
    return file->detour.length ? file->detour.data : path_usable(file->host.data);
}

/* Corrects the host's `st` of a file that may be a layer's, to what the program is to see. */
void resolved_show(const struct caller *caller, const struct resolved *file, struct stat *st);

static inline const struct mount *resolved_mount(const struct caller *caller,
                                                 const struct resolved *file)
{
    return &caller->config->mounts[file->place.mount];
}

/*
 * Whether a call that failed to resolve can go to the kernel as it is. That is the better judge:
 * the caller may have other rights, or another root, than the path was walked with.
 */
static inline bool resolve_defers_to_kernel(const struct caller *caller,
                                            const struct resolved *file)
{
    return !file->diverted && mount_is_plain(resolved_mount(caller, file));
}

#endif
