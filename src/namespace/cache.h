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

/* Always odd. Take it before looking at what is to be cached under it. */
static inline uint64_t cache_stamp(const struct caller *caller)
{
    uint64_t generation = atomic_load_explicit(&caller->run->generation, memory_order_acquire);

    return generation << 32 | (uint32_t)(arch_tick() << 1) | 1;
}

static inline void cache_invalidate(struct run *run)
{
    atomic_fetch_add(&run->generation, 1);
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
