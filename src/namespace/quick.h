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

/* A bit for each byte of a block that is a slash, with a slash or a dot after it. */
static inline unsigned quick_find_pairs(const char *bytes)
{
    /* A dot is a slash without its lowest bit. */
    return arch_block_bits((*(const loose_block *)bytes == '/') &
                           ((*(const loose_block *)(bytes + 1) | 1) == '/'));
}

/* Whether no name but the last is empty, and none starts with a dot. */
static ALWAYS_INLINE bool quick_is_tidy(const char *path, size_t length)
{
    size_t last = length - sizeof(arch_block);
    unsigned found = *path == '.';

    if (UNLIKELY(length < sizeof(arch_block))) {
        for (size_t at = 0; at < length; at++)
            found |= (path[at] == '/') & ((path[at + 1] | 1) == '/');
        return !found;
    }
    for (size_t at = 0; at < last; at += sizeof(arch_block))
        found |= quick_find_pairs(path + at);
    return !(found | quick_find_pairs(path + last));
}

/* Whether a path is absolute and tidy as it stands. `length` may be probe_string()'s error. */
static ALWAYS_INLINE bool quick_is_own_name(const char *path, long length)
{
    return length > 0 && *path == '/' && path[length - 1] != '/' &&
           quick_is_tidy(path, (size_t)length);
}

/*
 * The end of quick_map(), for a name that lies outside mount 0 and is reached from the mount
 * `start`. It pays no heed to --hide.
 */
bool quick_host_of(struct caller *caller, struct place place, int start, const char *virtual,
                   struct text *host);

static inline const char *quick_host(const struct quick *quick)
{
    return quick->host.length ? quick->host.data : quick->virtual.data;
}

#endif
