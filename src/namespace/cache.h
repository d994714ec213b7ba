/*
 * Which virtual paths are directories with no symlink on the way, as this process has seen.
 *
 * Whatever is cached, here or as a descriptor's name, holds for one stamp. The stamp changes when
 * the run renames or removes a directory, and, for changes from outside, within 0.15 s.
 */
#ifndef OPENSHIM_NAMESPACE_CACHE_H
#define OPENSHIM_NAMESPACE_CACHE_H

#include "base/arch.h"
#include "base/hash.h"
#include "run/caller.h"

enum {
    CACHE_SLOTS = 1024
};
extern _Atomic uint64_t cached_directories[CACHE_SLOTS];

static inline uint64_t stamp_from(const _Atomic uint32_t *counter)
{
    uint64_t generation = atomic_load_explicit(counter, memory_order_acquire);

    return generation << 32 | (uint32_t)(arch_tick() << 1) | 1;
}

/* Always odd. Take it before looking at what is to be cached under it. */
static inline uint64_t cache_stamp(const struct caller *caller)
{
    return stamp_from(&caller->run->generation);
}

/* For what depends on no descriptor and no working directory. It outlasts cache_forget_names(). */
static inline uint64_t cache_tree_stamp(const struct caller *caller)
{
    return stamp_from(&caller->run->tree_generation);
}

/* A descriptor or a working directory has changed behind the library's back. */
static inline void cache_forget_names(struct run *run)
{
    atomic_fetch_add(&run->generation, 1);
}

static inline void cache_invalidate(struct run *run)
{
    atomic_fetch_add(&run->tree_generation, 1);
    cache_forget_names(run);
}

static inline bool cache_has_directory(uint64_t stamp, const char *virtual, size_t length)
{
    uint64_t hash = hash_bytes(0, virtual, length);

    return atomic_load_explicit(&cached_directories[hash % CACHE_SLOTS], memory_order_relaxed) ==
           hash_word(hash, stamp);
}

static inline void cache_add_directory(uint64_t stamp, const char *virtual, size_t length)
{
    uint64_t hash = hash_bytes(0, virtual, length);

    atomic_store_explicit(&cached_directories[hash % CACHE_SLOTS], hash_word(hash, stamp),
                          memory_order_relaxed);
}

#endif
