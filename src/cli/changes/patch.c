#include "cli/changes/patch.h"

#include "cli/changes/git.h"
#include "cli/changes/lines.h"
#include "cli/cli.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    CONTEXT_LINES = 3,
    SIZE_LIMIT_MIB = 256,
    SHORT_ID = 7,
};

enum side {
    OLD,
    NEW
};

struct file_patch {
    const char *path;
    mode_t modes[2]; /* as git has them; 0 for no file */
    struct bytes texts[2];
};

/* The lines from[side] up to to[side]. */
struct hunk {
    int from[2], to[2];
};

static const char *const prefixes[] = {"a", "b"};
static bool on_terminal, in_colour;

static void paint(const char *colour)
{
    if (in_colour)
        printf("\033[%sm", colour);
}

/* A file's text must not be able to command the terminal. */
static void print_harmlessly(const char *start, const char *end)
{
    while (start < end) {
        uint32_t code_point;
        size_t length = utf8_decode(start, &code_point);
        char letter[5] = {0}, buffer[32];
        struct text escaped = TEXT_IN(buffer);

        length += length == 0;
        text_add_escaped(&escaped, memcpy(letter, start, length));
        fputs(strchr("\t\"\\", *start) ? letter : escaped.data, stdout);
        start += length;
    }
}

static void print_line(char sign, const char *colour, const struct lines *lines, int index)
{
    const char *start = lines->starts[index], *end = lines->starts[index + 1];
    bool whole = end[-1] == '\n';

    end -= whole;
    paint(colour);
    putchar(sign);
    if (on_terminal)
        print_harmlessly(start, end);
    else
        fwrite(start, 1, (size_t)(end - start), stdout);
    paint("");
    fputs(whole ? "\n" : "\n\\ No newline at end of file\n", stdout);
}

static void print_range(char sign, int from, int to)
{
    printf(" %c%d", sign, from + (to > from));
    if (to - from != 1)
        printf(",%d", to - from);
}

static void print_hunk(const struct lines sides[2], struct hunk hunk)
{
    int *at = hunk.from;

    paint("36");
    fputs("@@", stdout);
    print_range('-', at[OLD], hunk.to[OLD]);
    print_range('+', at[NEW], hunk.to[NEW]);
    fputs(" @@", stdout);
    paint("");
    putchar('\n');
    while (at[OLD] < hunk.to[OLD] || at[NEW] < hunk.to[NEW]) {
        if (at[OLD] < hunk.to[OLD] && sides[OLD].changed[at[OLD]]) {
            print_line('-', "31", &sides[OLD], at[OLD]++);
        } else if (at[NEW] < hunk.to[NEW] && sides[NEW].changed[at[NEW]]) {
            print_line('+', "32", &sides[NEW], at[NEW]++);
        } else {
            print_line(' ', "", &sides[OLD], at[OLD]++);
            at[NEW]++;
        }
    }
}

/* How many lines from `at` are the same on both sides. */
static int count_same(const struct lines sides[2], const int at[2])
{
    int count = 0;

    while (at[OLD] + count < sides[OLD].count && at[NEW] + count < sides[NEW].count &&
           !sides[OLD].changed[at[OLD] + count] && !sides[NEW].changed[at[NEW] + count])
        count++;
    return count;
}

static bool ends_after(const struct lines sides[2], const int at[2], int count)
{
    return at[OLD] + count == sides[OLD].count && at[NEW] + count == sides[NEW].count;
}

static int context_within(int same)
{
    return same < CONTEXT_LINES ? same : CONTEXT_LINES;
}

static void print_hunks(const struct lines sides[2])
{
    int at[2] = {0, 0}, same = count_same(sides, at);

    while (!ends_after(sides, at, same)) {
        struct hunk hunk;

        for (int side = OLD; side <= NEW; side++)
            hunk.from[side] = at[side] + same - context_within(same);
        do {
            for (int side = OLD; side <= NEW; side++)
                for (at[side] += same;
                     at[side] < sides[side].count && sides[side].changed[at[side]];)
                    at[side]++;
            same = count_same(sides, at);
        } while (same <= 2 * CONTEXT_LINES && !ends_after(sides, at, same));
        for (int side = OLD; side <= NEW; side++)
            hunk.to[side] = at[side] + context_within(same);
        print_hunk(sides, hunk);
    }
}

static void print_name(const struct file_patch *patch, enum side side)
{
    if (patch->modes[side])
        git_print_path(prefixes[side], patch->path);
    else
        fputs("/dev/null", stdout);
}

static void print_text(const struct file_patch *patch)
{
    struct lines sides[2];

    for (int side = OLD; side <= NEW; side++) {
        fputs(side == OLD ? "--- " : "+++ ", stdout);
        print_name(patch, side);
        /* patch(1) takes a name to end at a space, unless a tab follows. */
        fputs(patch->modes[side] && strchr(patch->path, ' ') ? "\t\n" : "\n", stdout);
    }
    lines_compare(patch->texts, sides);
    print_hunks(sides);
    lines_free(&sides[OLD]);
    lines_free(&sides[NEW]);
}

static void print_binary(const struct file_patch *patch)
{
    if (on_terminal) {
        fputs("Binary files ", stdout);
        print_name(patch, OLD);
        fputs(" and ", stdout);
        print_name(patch, NEW);
        puts(" differ");
        return;
    }
    puts("GIT binary patch");
    git_print_literal(&patch->texts[NEW]);
    git_print_literal(&patch->texts[OLD]);
}

static void print_header(const struct file_patch *patch)
{
    const mode_t *modes = patch->modes;

    paint("1");
    fputs("diff --git", stdout);
    for (int side = OLD; side <= NEW; side++) {
        putchar(' ');
        git_print_path(prefixes[side], patch->path);
    }
    paint("");
    putchar('\n');
    if (!modes[OLD])
        printf("new file mode %o\n", modes[NEW]);
    else if (!modes[NEW])
        printf("deleted file mode %o\n", modes[OLD]);
    else if (modes[OLD] != modes[NEW])
        printf("old mode %o\nnew mode %o\n", modes[OLD], modes[NEW]);
}

static void print_index(const struct file_patch *patch, int digits)
{
    char ids[2][GIT_ID_ROOM];

    for (int side = OLD; side <= NEW; side++) {
        memset(ids[side], '0', GIT_ID_ROOM);
        if (patch->modes[side])
            git_blob_id(&patch->texts[side], ids[side]);
    }
    printf("index %.*s..%.*s", digits, ids[OLD], digits, ids[NEW]);
    if (patch->modes[OLD] == patch->modes[NEW])
        printf(" %o", patch->modes[OLD]);
    putchar('\n');
}

static bool is_binary(const struct bytes *text)
{
    return text->size > 0 && memchr(text->data, '\0', text->size);
}

static void print_file(const struct file_patch *patch)
{
    const struct bytes *old = &patch->texts[OLD], *new = &patch->texts[NEW];
    bool same = old->size == new->size && (!old->size || !memcmp(old->data, new->data, old->size));
    bool binary = is_binary(old) || is_binary(new);

    if (same && patch->modes[OLD] == patch->modes[NEW])
        return;
    print_header(patch);
    if (!same || !patch->modes[OLD] || !patch->modes[NEW])
        print_index(patch, binary ? GIT_ID_ROOM - 1 : SHORT_ID);
    if (!same)
        (binary ? print_binary : print_text)(patch);
}

static mode_t git_mode(uint64_t mode)
{
    if (S_ISREG(mode))
        return S_IFREG | (mode & S_IXUSR ? 0755 : 0644);
    return S_ISLNK(mode) ? S_IFLNK : 0;
}

static bool load(struct tree *tree, const char *path, mode_t mode, uint64_t size,
                 struct bytes *text)
{
    int result = 0;

    if (S_ISLNK(mode)) {
        text->data = cli_need(malloc(PATH_MAX));
        result = tree_read_link(tree, path, text->data);
        text->size = strlen(text->data);
    } else if (mode && size > (uint64_t)SIZE_LIMIT_MIB << 20) {
        cli_error("the patch leaves out %s%s: it is over %d MiB", tree_prefix(tree, path), path,
                  SIZE_LIMIT_MIB);
        return false;
    } else if (mode) {
        result = contents_read(tree, path, text);
    }
    if (result < 0)
        cli_error("the patch leaves out %s%s: %s", tree_prefix(tree, path), path,
                  strerror(-result));
    return result >= 0;
}

/* The format has a change of type as a removal and an addition. */
static void print_both(const struct file_patch *patch)
{
    if ((patch->modes[OLD] & S_IFMT) == (patch->modes[NEW] & S_IFMT)) {
        print_file(patch);
        return;
    }
    for (int side = OLD; side <= NEW; side++) {
        struct file_patch half = {.path = patch->path};

        half.modes[side] = patch->modes[side];
        half.texts[side] = patch->texts[side];
        print_file(&half);
    }
}

bool patch_print(struct changes *changes, const struct change *change)
{
    static bool asked;
    struct file_patch patch = {
        .path = change->path,
        .modes = {git_mode(change->real.mode), git_mode(change->upper.st_mode)},
    };
    bool loaded = true;

    if (!asked) {
        on_terminal = isatty(STDOUT_FILENO);
        in_colour = cli_use_colour(STDOUT_FILENO);
        asked = true;
    }
    if (change->differences & (DIFFERS_TYPE | DIFFERS_CONTENT))
        loaded = load(&changes->real, change->path, patch.modes[OLD], change->real.size,
                      &patch.texts[OLD]) &&
                 load(&changes->layer, change->source, patch.modes[NEW],
                      (uint64_t)change->upper.st_size, &patch.texts[NEW]);
    if (loaded)
        print_both(&patch);
    free(patch.texts[OLD].data);
    free(patch.texts[NEW].data);
    return loaded;
}
