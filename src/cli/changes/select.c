/* The user's PATH arguments. */
#include "base/scratch.h"
#include "cli/changes/changes.h"
#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/*
 * Makes `path` canonical as far as it can be. What the layer has is taken by name, since the real
 * tree may lack it, and so is the last component; other symlinks are followed.
 */
static void resolve(const struct changes *changes, struct text *path, const char *rest)
{
    while (*(rest += strspn(rest, "/"))) {
        size_t length = strcspn(rest, "/");
        const char *below;
        char real[PATH_MAX];

        if (length == 2 && strncmp(rest, "..", 2) == 0)
            path_pop(path);
        else if (length > 1 || *rest != '.')
            path_push(path, rest, length);
        rest += length;
        below = path_below(path->data, changes->real.root);
        if (below && (!*rest || changes_find(changes, below)))
            continue;
        if (realpath(path->data, real)) {
            text_truncate(path, 0);
            text_add(path, real);
        }
    }
}

enum match {
    MATCH_OUTSIDE,
    MATCH_NOTHING,
    MATCH_FILE,
};

static enum match name_from(struct changes *changes, const char *start, const char *argument)
{
    SCRATCH_SCOPE;
    struct text path = text_in_scratch(PATH_ROOM);
    struct change *change;
    const char *below;
    struct stat st;

    text_add(&path, start);
    resolve(changes, &path, argument);
    if (path.cut)
        cli_fail("a PATH is longer than %d bytes", PATH_ROOM - 1);
    /* A directory above the covered one names all of it. */
    below =
        path_below(changes->real.root, path.data) ? "" : path_below(path.data, changes->real.root);
    if (!below)
        return MATCH_OUTSIDE;
    change = changes_find(changes, below);
    if (change)
        change->named = true;
    return change || (tree_stat(&changes->real, below, &st) == 0 && st.st_mode) ? MATCH_FILE
                                                                                : MATCH_NOTHING;
}

static bool is_within(const struct changes *changes, const char *directory)
{
    return path_below(directory, changes->real.root) != NULL;
}

/* A relative path is read from here, or as `diff` shows it. Inside the tree, here comes first. */
static enum match name_argument(struct changes *changes, const char *argument)
{
    char here[PATH_MAX];
    const char *starts[2] = {changes->real.root, here};
    enum match first, second;
    bool inside;

    if (*argument == '/')
        return name_from(changes, "/", argument);
    if (!getcwd(here, sizeof here))
        return name_from(changes, changes->real.root, argument);
    inside = is_within(changes, here);
    first = name_from(changes, starts[inside], argument);
    second = first == MATCH_FILE ? first : name_from(changes, starts[!inside], argument);
    return first > second ? first : second;
}

const char *changes_select(struct changes *changes, int count, char *const *arguments)
{
    const char *unmatched = NULL;

    for (int i = 0; i < count; i++) {
        enum match match = *arguments[i] ? name_argument(changes, arguments[i]) : MATCH_NOTHING;

        if (match == MATCH_OUTSIDE)
            cli_fail("%s is outside %s, which the layer covers", arguments[i], changes->real.root);
        if (match == MATCH_NOTHING && !unmatched)
            unmatched = arguments[i];
    }
    for (size_t i = 0; i < changes->count; i++) {
        struct change *change = changes->all[i];

        change->named |= count == 0 || (change->parent && change->parent->named);
        change->selected = change->named;
    }
    return unmatched;
}
