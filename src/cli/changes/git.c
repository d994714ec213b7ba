#include "cli/changes/git.h"

#include <endian.h>
#include <stdio.h>
#include <string.h>

static bool needs_escape(unsigned char c)
{
    return c < ' ' || c > '~' || c == '"' || c == '\\';
}

static void print_escaped(const char *string)
{
    static const char special[] = "\a\b\t\n\v\f\r\"\\", letters[] = "abtnvfr\"\\";

    for (; *string; string++) {
        if (!needs_escape((unsigned char)*string))
            putchar(*string);
        else if (strchr(special, *string))
            printf("\\%c", letters[strchr(special, *string) - special]);
        else
            printf("\\%03o", (unsigned char)*string);
    }
}

void git_print_path(const char *prefix, const char *path)
{
    const char *quote = "";

    for (const char *at = path; *at; at++)
        if (needs_escape((unsigned char)*at))
            quote = "\"";
    printf("%s%s", quote, prefix);
    print_escaped(path);
    fputs(quote, stdout);
}

/* SHA-1, as FIPS 180-4 defines it. */
struct sha1 {
    uint32_t state[5];
    uint32_t block[16];
    uint64_t size;
};

static uint32_t rotate(uint32_t word, int bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t sha1_mix(int round, uint32_t b, uint32_t c, uint32_t d)
{
    if (round < 20)
        return ((b & c) | (~b & d)) + 0x5a827999;
    if (round < 40)
        return (b ^ c ^ d) + 0x6ed9eba1;
    if (round < 60)
        return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
    return (b ^ c ^ d) + 0xca62c1d6;
}

static void sha1_block(struct sha1 *sha1)
{
    uint32_t *state = sha1->state, words[80];
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3], e = state[4];

    for (int i = 0; i < 80; i++) {
        uint32_t next;

        words[i] = i < 16 ? be32toh(sha1->block[i])
                          : rotate(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);
        next = rotate(a, 5) + sha1_mix(i, b, c, d) + e + words[i];
        e = d;
        d = c;
        c = rotate(b, 30);
        b = a;
        a = next;
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
    state[4] += e;
}

static void sha1_add(struct sha1 *sha1, const void *data, size_t size)
{
    for (const char *bytes = data; size > 0;) {
        size_t filled = sha1->size % sizeof sha1->block, room = sizeof sha1->block - filled;
        size_t count = size < room ? size : room;

        memcpy((char *)sha1->block + filled, bytes, count);
        sha1->size += count;
        bytes += count;
        size -= count;
        if (count == room)
            sha1_block(sha1);
    }
}

void git_blob_id(const struct bytes *blob, char id[GIT_ID_ROOM])
{
    static const unsigned char padding[64] = {0x80};
    struct sha1 sha1 = {.state = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0}};
    struct text text = text_in(id, GIT_ID_ROOM);
    uint64_t bits;

    text_addf(&text, "blob %zu", blob->size);
    sha1_add(&sha1, text.data, text.length + 1);
    sha1_add(&sha1, blob->data, blob->size);
    bits = htobe64(sha1.size * 8);
    sha1_add(&sha1, padding, sizeof padding - (sha1.size + sizeof bits) % sizeof padding);
    sha1_add(&sha1, &bits, sizeof bits);
    text_truncate(&text, 0);
    for (size_t i = 0; i < COUNT_OF(sha1.state); i++)
        text_addf(&text, "%08x", sha1.state[i]);
}

/* A line of a binary patch: a letter for the number of bytes, then those in base 85. */
struct line {
    size_t size;
    unsigned char bytes[52];
};

static void flush_line(struct line *line)
{
    static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
                                 "!#$%&()*+-;<=>?@^_`{|}~";
    char text[sizeof line->bytes / 4 * 5 + 2] = {digits[9 + line->size]};

    for (size_t group = 0; group * 4 < line->size; group++) {
        uint32_t word;

        memcpy(&word, line->bytes + group * 4, sizeof word);
        word = be32toh(word);
        for (size_t i = 5; i > 0; i--, word /= 85)
            text[group * 5 + i] = digits[word % 85];
    }
    puts(text);
    *line = (struct line){0};
}

static void encode(struct line *line, const void *data, size_t size)
{
    for (const unsigned char *bytes = data; size > 0; size--) {
        if (line->size == sizeof line->bytes)
            flush_line(line);
        line->bytes[line->size++] = *bytes++;
    }
}

static uint32_t adler32(const struct bytes *blob)
{
    uint32_t low = 1, high = 0;

    for (size_t i = 0; i < blob->size; i++) {
        low = (low + (unsigned char)blob->data[i]) % 65521;
        high = (high + low) % 65521;
    }
    return high << 16 | low;
}

/* The bytes are a zlib stream (RFC 1950), here of blocks that are stored as they are (RFC 1951). */
void git_print_literal(const struct bytes *blob)
{
    uint32_t checksum = htobe32(adler32(blob));
    struct line line = {0};
    size_t at = 0;

    printf("literal %zu\n", blob->size);
    encode(&line, "\x78\x01", 2);
    do {
        size_t size = blob->size - at < UINT16_MAX ? blob->size - at : UINT16_MAX;
        const uint8_t header[] = {at + size == blob->size, size, size >> 8, ~size, ~size >> 8};

        encode(&line, header, sizeof header);
        if (size > 0)
            encode(&line, blob->data + at, size);
        at += size;
    } while (at < blob->size);
    encode(&line, &checksum, sizeof checksum);
    flush_line(&line);
    putchar('\n');
}
