/* A fast 64-bit hash. Its values are not stable between releases: never store one. */
#ifndef OPENSHIM_BASE_HASH_H
#define OPENSHIM_BASE_HASH_H

#include "base/base.h"

#include <string.h>
#include <sys/stat.h>

/* `hash` is spread first, so that two counters which both go up do not cancel out. */
static inline uint64_t hash_word(uint64_t hash, uint64_t word)
{
    uint64_t mixed = hash * 0xd6e8feb86659fd93 ^ word ^ 0x2d358dccaa6c78a5;
    __uint128_t product = (__uint128_t)mixed * 0x9e3779b97f4a7c15;

    return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

static inline uint64_t hash_bytes(uint64_t hash, const void *data, size_t size)
{
    const unsigned char *bytes = data;
    uint64_t word;

    for (; size >= sizeof word; size -= sizeof word, bytes += sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = hash_word(hash, word);
    }
    for (word = 1; size > 0; size--)
        word = word << 8 | *bytes++;
    return hash_word(hash, word);
}

static inline uint64_t hash_string(uint64_t hash, const char *string)
{
    return hash_bytes(hash, string, strlen(string));
}

/* Equal for one file, and as good as never for two. Always odd. */
static inline uint64_t file_identity(const struct stat *st)
{
    return hash_word(st->st_dev, st->st_ino) | 1;
}

#endif
