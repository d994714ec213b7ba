/* String functions for the paths of the commonest calls, where calling one would cost as much. */
#ifndef OPENSHIM_BASE_BYTES_H
#define OPENSHIM_BASE_BYTES_H

#include "base/arch.h"
#include "base/base.h"

typedef arch_block loose_block __attribute__((aligned(1)));

/* The last block overlaps the one before it. */
static ALWAYS_INLINE void bytes_copy(char *to, const char *from, size_t size)
{
    size_t last = size - sizeof(loose_block);

    if (UNLIKELY(size < sizeof(loose_block))) {
        __builtin_memcpy(to, from, size);
        return;
    }
    for (size_t at = 0; at < last; at += sizeof(loose_block))
        *(loose_block *)(to + at) = *(const loose_block *)(from + at);
    *(loose_block *)(to + last) = *(const loose_block *)(from + last);
}

static inline bool blocks_equal(const char *one, const char *other)
{
    return arch_block_bits(*(const loose_block *)one == *(const loose_block *)other) == UINT16_MAX;
}

/* The end comes first, because that is where neighbouring paths differ. */
static ALWAYS_INLINE bool bytes_equal(const char *one, const char *other, size_t size)
{
    size_t last = size - sizeof(loose_block);

    if (UNLIKELY(size < sizeof(loose_block)))
        return __builtin_memcmp(one, other, size) == 0;
    if (!blocks_equal(one + last, other + last))
        return false;
    for (size_t at = 0; at < last; at += sizeof(loose_block))
        if (!blocks_equal(one + at, other + at))
            return false;
    return true;
}

#endif
