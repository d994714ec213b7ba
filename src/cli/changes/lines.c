/* The linear-space algorithm of E. Myers, "An O(ND) Difference Algorithm and Its Variations". */
#include "cli/changes/lines.h"

#include "base/hash.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* After this many edits from each end, a search settles for the best that it has. */
    COST_LIMIT = 512,
    UNREACHED = -1,
};

/* The lines that occur in both texts, as numbers that are equal where the lines are. */
struct sequence {
    int count;
    int *values, *lines;
    bool *changed; /* by line */
};

struct point {
    int x, y;
};

struct box {
    struct point from, to;
};

/* A search from one corner of a box, in coordinates that grow away from that corner. */
struct front {
    const int *a, *b;
    int step;
    struct point best;
    int furthest[2 * COST_LIMIT + 3]; /* x, by diagonal x - y */
};

static void *allocate(size_t count, size_t size)
{
    return cli_need(calloc(count + 1, size));
}

static const char *end_of_line(const char *start, const char *end)
{
    const char *newline = memchr(start, '\n', (size_t)(end - start));

    return newline ? newline + 1 : end;
}

static void split(const struct bytes *text, struct lines *lines)
{
    const char *start = text->data ? text->data : "", *end = start + text->size;

    lines->count = 0;
    for (const char *at = start; at < end; at = end_of_line(at, end))
        lines->count++;
    lines->starts = allocate((size_t)lines->count, sizeof *lines->starts);
    lines->changed = allocate((size_t)lines->count, sizeof *lines->changed);
    lines->starts[0] = start;
    for (int i = 0; i < lines->count; i++)
        lines->starts[i + 1] = end_of_line(lines->starts[i], end);
}

struct slot {
    const char *line;
    uint32_t length;
    bool occurs[2];
};

/* The index of the line's slot in a hash table that has room. */
static int intern(struct slot *table, size_t mask, const char *line, size_t length)
{
    size_t at = hash_bytes(0, line, length) & mask;

    while (table[at].line &&
           (table[at].length != length || memcmp(table[at].line, line, length) != 0))
        at = (at + 1) & mask;
    table[at].line = line;
    table[at].length = (uint32_t)length;
    return (int)at;
}

/* A line that the other text lacks is surely changed. Leaving it out makes a rewrite cheap. */
static void keep_common(struct sequence *sequence, int count, const struct slot *table, int other)
{
    for (int line = 0; line < count; line++) {
        int value = sequence->values[line];

        sequence->changed[line] = !table[value].occurs[other];
        if (!sequence->changed[line]) {
            sequence->values[sequence->count] = value;
            sequence->lines[sequence->count++] = line;
        }
    }
}

static void number_lines(const struct lines sides[2], struct sequence sequences[2])
{
    size_t lines = (size_t)sides[0].count + (size_t)sides[1].count, size = 1;
    struct slot *table;

    while (size <= lines + lines / 2)
        size *= 2;
    table = allocate(size, sizeof *table);
    for (int side = 0; side < 2; side++) {
        const char **starts = sides[side].starts;
        int *values = allocate((size_t)sides[side].count, sizeof *values);

        for (int i = 0; i < sides[side].count; i++) {
            values[i] = intern(table, size - 1, starts[i], (size_t)(starts[i + 1] - starts[i]));
            table[values[i]].occurs[side] = true;
        }
        sequences[side] = (struct sequence){
            .values = values,
            .lines = allocate((size_t)sides[side].count, sizeof(int)),
            .changed = sides[side].changed,
        };
    }
    for (int side = 0; side < 2; side++)
        keep_common(&sequences[side], sides[side].count, table, !side);
    free(table);
}

static int *furthest(struct front *front, int diagonal)
{
    return &front->furthest[diagonal + COST_LIMIT + 1];
}

/* How far `cost` edits get on one diagonal of a box of that size. */
static int extend(struct front *front, struct point size, int cost, int diagonal)
{
    int left = diagonal > -cost ? *furthest(front, diagonal - 1) : UNREACHED;
    int above = diagonal < cost ? *furthest(front, diagonal + 1) : UNREACHED;
    int x = cost == 0 ? 0 : UNREACHED;

    if (left != UNREACHED && left < size.x)
        x = left + 1;
    if (above > x && above - diagonal <= size.y)
        x = above;
    if (x != UNREACHED) {
        while (x < size.x && x - diagonal < size.y &&
               front->a[x * front->step] == front->b[(x - diagonal) * front->step])
            x++;
        if (2 * x - diagonal > front->best.x + front->best.y)
            front->best = (struct point){x, x - diagonal};
    }
    return *furthest(front, diagonal) = x;
}

static struct point within(struct box box, bool backward, struct point point)
{
    if (backward)
        return (struct point){box.to.x - point.x, box.to.y - point.y};
    return (struct point){box.from.x + point.x, box.from.y + point.y};
}

/* A point at which to cut a box in two. Its first lines differ, and so do its last. */
static struct point find_middle(const int *a, const int *b, struct box box)
{
    struct point size = {box.to.x - box.from.x, box.to.y - box.from.y};
    struct front fronts[2] = {
        {.a = a + box.from.x, .b = b + box.from.y, .step = 1},
        {.a = a + box.to.x - 1, .b = b + box.to.y - 1, .step = -1},
    };
    bool backward;

    for (int turn = 0; turn <= 2 * COST_LIMIT + 1; turn++) {
        int cost = turn / 2, other_cost = (turn + 1) / 2 - 1;

        backward = turn % 2;
        for (int diagonal = -cost; diagonal <= cost; diagonal += 2) {
            int x = extend(&fronts[backward], size, cost, diagonal);
            int facing = size.x - size.y - diagonal;

            if (x != UNREACHED && abs(facing) <= other_cost && (facing + other_cost) % 2 == 0 &&
                x + *furthest(&fronts[!backward], facing) >= size.x)
                return within(box, backward, (struct point){x, x - diagonal});
        }
    }
    backward = fronts[1].best.x + fronts[1].best.y > fronts[0].best.x + fronts[0].best.y;
    return within(box, backward, fronts[backward].best);
}

static struct box trim(const int *a, const int *b, struct box box)
{
    while (box.from.x < box.to.x && box.from.y < box.to.y && a[box.from.x] == b[box.from.y])
        box.from = (struct point){box.from.x + 1, box.from.y + 1};
    while (box.from.x < box.to.x && box.from.y < box.to.y && a[box.to.x - 1] == b[box.to.y - 1])
        box.to = (struct point){box.to.x - 1, box.to.y - 1};
    return box;
}

static int extent(struct box box)
{
    return box.to.x - box.from.x + box.to.y - box.from.y;
}

static void mark_changed(const struct sequence *sequence, int from, int to)
{
    for (int i = from; i < to; i++)
        sequence->changed[sequence->lines[i]] = true;
}

/* Recurses only into the smaller half, so the depth is logarithmic. */
static void compare_box(const struct sequence sequences[2], struct box box)
{
    const int *a = sequences[0].values, *b = sequences[1].values;

    for (box = trim(a, b, box); box.from.x < box.to.x && box.from.y < box.to.y;) {
        struct point middle = find_middle(a, b, box);
        struct box halves[2] = {{box.from, middle}, {middle, box.to}};
        bool larger = extent(halves[1]) > extent(halves[0]);

        progress_bytes(0);
        compare_box(sequences, halves[!larger]);
        box = trim(a, b, halves[larger]);
    }
    mark_changed(&sequences[0], box.from.x, box.to.x);
    mark_changed(&sequences[1], box.from.y, box.to.y);
}

void lines_compare(const struct bytes texts[2], struct lines sides[2])
{
    struct sequence sequences[2];

    split(&texts[0], &sides[0]);
    split(&texts[1], &sides[1]);
    number_lines(sides, sequences);
    compare_box(sequences, (struct box){.to = {sequences[0].count, sequences[1].count}});
    for (int side = 0; side < 2; side++) {
        free(sequences[side].values);
        free(sequences[side].lines);
    }
}

void lines_free(struct lines *lines)
{
    free(lines->starts);
    free(lines->changed);
}
