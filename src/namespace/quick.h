/*
 * The fast path: mapping a plain path by its prefix, with no system call and no scratch memory.
 * Its result is right only if the path has no symlink in it. The caller sees to that.
 */
#ifndef OPENSHIM_NAMESPACE_QUICK_H
#define OPENSHIM_NAMESPACE_QUICK_H

#include "namespace/mounts.h"
#include "run/caller.h"

struct quick {
    struct text virtual, host; /* the caller's buffers; `host` stays empty if it is `virtual` */
    int mount;
    bool diverted;       /* the kernel must be given `host`, not the program's own arguments */
    size_t known_length; /* this much of `virtual` is known to be a real directory */
};

/*
 * False if the path needs the walk: it has `..` or ends in a slash, is long, may be hidden, or
 * lies where an overlay has changed something. A relative path needs a `stamp`, and the
 * cached name of its directory, which the walk leaves behind.
 */
bool quick_map(struct caller *caller, int dirfd, const char *path, size_t length, uint64_t stamp,
               struct quick *quick);

static inline const char *quick_host(const struct quick *quick)
{
    return quick->host.length ? quick->host.data : quick->virtual.data;
}

#endif
