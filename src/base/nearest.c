#include "base/nearest.h"

#include <string.h>

enum {
    WORD_LIMIT = 48
};

static unsigned least(unsigned a, unsigned b)
{
    return a < b ? a : b;
}

static bool alike(char a, char b)
{
    return (a | 0x20) == (b | 0x20);
}

/* Edits that turn `a` into `b`, where swapping two neighbours is one, and case is ignored. */
static size_t distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, WORD_LIMIT), columns = strnlen(b, WORD_LIMIT);
    unsigned char table[3][WORD_LIMIT + 1] = {{0}};

    for (size_t i = 0; i <= rows; i++) {
        unsigned char *row = table[i % 3], *above = table[(i + 2) % 3], *older = table[(i + 1) % 3];

        for (size_t j = 0; j <= columns; j++) {
            unsigned cost = (unsigned)(i + j);

            if (i && j)
                cost = least(least(above[j], row[j - 1]) + 1,
                             above[j - 1] + !alike(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                cost = least(cost, older[j - 2] + 1U);
            row[j] = (unsigned char)cost;
        }
    }
    return table[rows % 3][columns];
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
    size_t edits;

    if (!candidate)
        return;
    edits = distance(nearest->word, candidate);
    /* A word that was merely cut short is nearer than its missing letters suggest. */
    if (edits > 1 && strlen(nearest->word) > 2 && strstr(candidate, nearest->word))
        edits = 2;
    if (!nearest->best || edits < nearest->distance) {
        nearest->best = candidate;
        nearest->distance = edits;
    }
}
