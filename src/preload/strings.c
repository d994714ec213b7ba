/*
 * The library's own string functions, which it does not export.
 *
 * By libc's names it would get those of a sanitizer in the program, which may not be ready yet, and
 * which sees the library's buffers but neither its system calls nor its atomics. It would then
 * crash, or report errors in a correct program. Paths are short, so little speed is lost.
 *
 * This file is built with -ffreestanding, or the compiler would turn a loop into a call of itself.
 */
#include "base/arch.h"
#include "base/base.h"

#pragma GCC diagnostic ignored "-Wmissing-prototypes"

typedef uint64_t __attribute__((may_alias, aligned(1))) word;

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a word's first byte must be its lowest");

#define EACH_BYTE(value) (UINT64_MAX / UINT8_MAX * (value))

/* Safe also if `to` overlaps the start of `from`. */
static ALWAYS_INLINE void copy_forward(char *to, const char *from, size_t size)
{
    word last;

    if (size < sizeof(word)) {
        for (size_t at = 0; at < size; at++)
            to[at] = from[at];
        return;
    }
    last = *(const word *)(from + size - sizeof(word));
    for (size_t at = 0; at < size - sizeof(word); at += sizeof(word))
        *(word *)(to + at) = *(const word *)(from + at);
    *(word *)(to + size - sizeof(word)) = last;
}

HOTTEST void *memcpy(void *to, const void *from, size_t size)
{
    copy_forward(to, from, size);
    return to;
}

void *mempcpy(void *to, const void *from, size_t size)
{
    return (char *)memcpy(to, from, size) + size;
}

void *memmove(void *to, const void *from, size_t size)
{
    if ((uintptr_t)to - (uintptr_t)from >= size)
        copy_forward(to, from, size);
    else
        while (size-- > 0)
            ((char *)to)[size] = ((const char *)from)[size];
    return to;
}

HOT void *memset(void *to, int byte, size_t size)
{
    char *at = to;

    for (; size >= sizeof(word); size -= sizeof(word), at += sizeof(word))
        *(word *)at = EACH_BYTE((unsigned char)byte);
    while (size-- > 0)
        *at++ = (char)byte;
    return to;
}

HOT int memcmp(const void *one, const void *other, size_t size)
{
    const unsigned char *left = one, *right = other;
    size_t at = 0;

    /* The last word overlaps the one before it. */
    for (size_t next = 0; size >= sizeof(word) && next < size; next += sizeof(word)) {
        size_t start = size - next < sizeof(word) ? size - sizeof(word) : next;
        uint64_t difference = *(const word *)(left + start) ^ *(const word *)(right + start);

        at = start + (difference ? (size_t)__builtin_ctzll(difference) / 8 : sizeof(word));
        if (difference)
            break;
    }
    for (; at < size; at++)
        if (left[at] != right[at])
            return left[at] - right[at];
    return 0;
}

/* clang calls it for a memcmp() of which only equality matters. */
HOT int bcmp(const void *one, const void *other, size_t size)
{
    return memcmp(one, other, size);
}

void *memchr(const void *bytes, int byte, size_t size)
{
    for (const char *at = bytes; size > 0; size--, at++)
        if (*at == (char)byte)
            return (void *)at;
    return NULL;
}

HOT void *memrchr(const void *bytes, int byte, size_t size)
{
    while (size-- > 0)
        if (((const char *)bytes)[size] == (char)byte)
            return (char *)bytes + size;
    return NULL;
}

/* An aligned block lies on one page, so it may be read whole. */
static ALWAYS_INLINE size_t measure(const char *string, size_t limit)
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

HOTTEST size_t strnlen(const char *string, size_t limit)
{
    return limit ? measure(string, limit) : 0;
}

HOTTEST size_t strlen(const char *string)
{
    return measure(string, SIZE_MAX);
}

char *stpcpy(char *to, const char *from)
{
    return (char *)mempcpy(to, from, strlen(from) + 1) - 1;
}

HOT int strncmp(const char *one, const char *other, size_t limit)
{
    for (size_t at = 0; at < limit; at++)
        if (one[at] != other[at] || !one[at])
            return (unsigned char)one[at] - (unsigned char)other[at];
    return 0;
}

HOT int strcmp(const char *one, const char *other)
{
    return strncmp(one, other, SIZE_MAX);
}

HOT char *strchrnul(const char *string, int byte)
{
    while (*string && *string != (char)byte)
        string++;
    return (char *)string;
}

HOT char *strchr(const char *string, int byte)
{
    string = strchrnul(string, byte);
    return *string == (char)byte ? (char *)string : NULL;
}

HOT char *strrchr(const char *string, int byte)
{
    return memrchr(string, byte, strlen(string) + 1);
}

size_t strspn(const char *string, const char *set)
{
    size_t length = 0;

    while (*strchrnul(set, string[length]))
        length++;
    return length;
}

size_t strcspn(const char *string, const char *set)
{
    size_t length = 0;

    while (!strchr(set, string[length]))
        length++;
    return length;
}

char *strpbrk(const char *string, const char *set)
{
    string += strcspn(string, set);
    return *string ? (char *)string : NULL;
}

char *strsep(char **rest, const char *set)
{
    char *start = *rest;

    *rest = start ? strpbrk(start, set) : NULL;
    if (*rest)
        *(*rest)++ = '\0';
    return start;
}

char *strstr(const char *string, const char *part)
{
    size_t length = strlen(part);

    for (; strncmp(string, part, length) != 0; string++)
        if (!*string)
            return NULL;
    return (char *)string;
}
