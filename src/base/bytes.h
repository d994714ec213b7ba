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

static ALWAYS_INLINE bool bytes_equal(const char *one, const char *other, size_t size)
{
    size_t last = size - sizeof(loose_block);
    arch_block same;

    if (UNLIKELY(size < sizeof same))
        return __builtin_memcmp(one, other, size) == 0;
    same = *(const loose_block *)(one + last) == *(const loose_block *)(other + last);
    for (size_t at = 0; at < last; at += sizeof same)
        same &= *(const loose_block *)(one + at) == *(const loose_block *)(other + at);
    return arch_block_bits(same) == UINT16_MAX;
}

/* `limit` is not 0. An aligned block lies on one page, so it may be read whole. */
static ALWAYS_INLINE size_t bytes_length(const char *string, size_t limit)
{
    size_t skipped = (uintptr_t)string % sizeof(arch_block), length = 0;
    unsigned ends = arch_block_bits(*(const arch_block *)(string - skipped) == 0) >> skipped;

    for (size_t next = sizeof(arch_block) - skipped; !ends; next += sizeof(arch_block)) {
        if (next >= limit)
            return limit;
        length = next;
        ends = arch_block_bits(*(const arch_block *)(string + next) == 0);
    }
    length += (unsigned)__builtin_ctz(ends);
    return length < limit ? length : limit;
}

#endif
