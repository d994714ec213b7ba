/* Which changes a commit takes, and what it does with each. */
#include "base/sys.h"
#include "cli/changes/commit.h"
#include "cli/cli.h"

#include <stdio.h>

static bool include(bool *flag)
{
    bool changed = !*flag;

    *flag = true;
    return changed;
}

static bool is_selected(const struct family *family)
{
    return family && family->selected;
}

/* Whether the real directory is to go, which it can only do with all that lies in it. */
static bool loses_directory(const struct change *change)
{
    return S_ISDIR(change->real.mode) && change->differences & DIFFERS_TYPE;
}

/* The names of one file go together, or the commit would break their link. */
static bool select_dependents(struct change *change)
{
    const struct change *parent = change->parent;
    bool more = false;

    if (is_selected(change->family) || is_selected(change->former) ||
        (parent && parent->selected && loses_directory(parent)))
        more |= include(&change->selected);
    if (change->selected && change->family)
        more |= include(&change->family->selected);
    if (change->selected && change->former)
        more |= include(&change->former->selected);
    return more;
}

/*
 * A new directory has to be made for what is committed into it, and a marked one has to lose its
 * mark, or it would hide that. One that only has new attributes can wait.
 */
static bool select_directories_above(const struct change *change)
{
    bool more = false;

    for (struct change *above = change->parent; above && !above->selected; above = above->parent)
        if (S_ISDIR(above->upper.st_mode) &&
            (!above->note || above->hides || above->differences & DIFFERS_TYPE))
            more |= include(&above->selected);
    return more;
}

static void complete_selection(const struct changes *changes)
{
    for (bool more = true; more;) {
        more = false;
        for (size_t i = 0; i < changes->count; i++) {
            more |= select_dependents(changes->all[i]);
            if (changes->all[i]->selected)
                more |= select_directories_above(changes->all[i]);
        }
    }
}

/* Only root could give the old one another owner. */
static bool needs_new_file(const struct change *change)
{
    return change->differences & (DIFFERS_TYPE | DIFFERS_CONTENT) ||
           (change->uid != change->real.uid && !S_ISDIR(change->real.mode));
}

static void add_to_family(const struct change *change)
{
    struct family *family = change->family;
    const struct change *first = family->first ? family->first : change;

    family->first = first;
    family->names++;
    family->replaced |= needs_new_file(change) || change->real.ino != first->real.ino ||
                        change->real.dev != first->real.dev;
}

/*
 * Whether the real file can stay: it has the right contents and just the right names. Names that
 * the layer knows nothing of may stay linked to a file that does not change at all.
 */
static bool can_keep(const struct change *change)
{
    const struct family *family = change->family;

    if (needs_new_file(change) || (family && family->replaced))
        return false;
    if (S_ISDIR(change->real.mode) || change->real.nlink == (family ? family->names : 1))
        return true;
    /* An interrupted commit has linked it there. */
    if (change->real.ino == change->upper.st_ino && change->real.dev == change->upper.st_dev)
        return true;
    return family && family->source && family->real_ino == change->real.ino && !change->differences;
}

static enum action choose_action(const struct change *change)
{
    if (!change->selected || change->passive)
        return ACTION_NONE;
    if (!change->upper.st_mode)
        return change->real.mode ? ACTION_REMOVE : ACTION_NONE;
    if (!can_keep(change))
        return ACTION_PLACE;
    /* A directory's times are set even if they are right now: new entries would change them. */
    return change->differences || S_ISDIR(change->real.mode) ? ACTION_ADJUST : ACTION_NONE;
}

static const char *name_staged(const struct change *change, uint64_t token, size_t index)
{
    const struct change *parent = change->parent;
    char *path;
    int length;

    if (change_is_renamed(change))
        length =
            asprintf(&path, "%s/" COMMIT_TEMPORARY_PREFIX "%lx-%zu", parent->path, token, index);
    else
        length = asprintf(&path, "%s/%s", parent->staged, path_last(change->path));
    return cli_need(length < 0 ? NULL : path);
}

void commit_plan(struct changes *changes)
{
    uint64_t token = (uint32_t)sys_random();

    complete_selection(changes);
    for (size_t i = 0; i < changes->count; i++)
        if (changes->all[i]->family)
            add_to_family(changes->all[i]);
    for (size_t i = 0; i < changes->count; i++) {
        struct change *change = changes->all[i];

        change->action = choose_action(change);
        if (change->action == ACTION_PLACE)
            change->staged = name_staged(change, token, i);
    }
}
