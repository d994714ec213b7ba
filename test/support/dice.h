/* Seeded choices for property tests: the same on every machine and every run. */
#ifndef OPENSHIM_TEST_DICE_H
#define OPENSHIM_TEST_DICE_H

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

struct dice {
    unsigned short state[3];
};

static inline struct dice dice_seeded(int seed)
{
    return (struct dice){{0x330e, (unsigned short)seed, 0x1234}};
}

static inline int dice_below(struct dice *dice, int bound)
{
    return (int)(erand48(dice->state) * bound);
}

#define DICE_PICK(dice, array) ((array)[dice_below(dice, sizeof(array) / sizeof((array)[0]))])

/* Fills `buffer` with up to `most` of the pieces, as many as fit. */
static inline char *dice_string(struct dice *dice, char *buffer, size_t size, int most,
                                const char *const *pieces, int count)
{
    char *end = buffer;

    *end = '\0';
    for (int left = dice_below(dice, most + 1); left > 0; left--) {
        const char *piece = pieces[dice_below(dice, count)];

        if (strlen(piece) < size - (size_t)(end - buffer))
            end = stpcpy(end, piece);
    }
    return buffer;
}

#define DICE_STRING(dice, buffer, most, pieces) \
    dice_string(dice, buffer, sizeof(buffer), most, pieces, sizeof(pieces) / sizeof((pieces)[0]))

#endif
