/*
 * The steps of a commit.
 *
 *   plan      Choose an action for each change. Stop at a conflict, or at what cannot be done.
 *   journal   Write down what is about to happen.
 *   stage     Make each new file, and each new tree, beside its place under a temporary name.
 *   apply     Once that is on disk: remove, rename into place, set attributes.
 *   clean     Once that is on disk: take the committed changes out of the layer.
 *
 * The layer stays whole until the last step. So a commit that finds a journal removes the
 * temporary files and plans afresh: what is done already no longer differs, and a real file that
 * was edited in between is a conflict as usual. Only an interrupted cleaning is simply continued.
 */
#ifndef OPENSHIM_CLI_CHANGES_COMMIT_H
#define OPENSHIM_CLI_CHANGES_COMMIT_H

#include "cli/changes/changes.h"
#include "cli/changes/contents.h"

#define COMMIT_TEMPORARY_PREFIX ".openshim-commit-"

struct commit_options {
    bool force, in_place, dry_run;
};

/* Widens the selection to all that cannot be left behind, and chooses the actions. */
void commit_plan(struct changes *changes);
/* Names each conflict and obstacle, and returns how many there are. */
size_t commit_check(struct changes *changes, const struct commit_options *options);
/* The same for real files that have changed since changes_read(). */
size_t commit_recheck(struct changes *changes);

void commit_stage(struct changes *changes);
void commit_apply(struct changes *changes);
/* Of the copies that stay in the layer, makes those new files whose originals were committed. */
void commit_forget_originals(struct changes *changes);
/* Gives the real file at `path` the owner, attributes, mode and times of the change. */
int commit_set_attributes(struct changes *changes, const struct change *change, const char *path,
                          unsigned differences);
/* Gives an empty real file the contents of the change. */
int commit_fill(struct changes *changes, const struct change *change, int fd);
/* Waits until what was staged, or else what was applied, is on disk. */
void commit_sync(struct changes *changes, bool applied);

struct journal {
    struct bytes bytes; /* no data if the layer has none */
    bool applied;       /* only the cleaning is left */
};

/* These do nothing with a journal that has no data. */
void journal_read(struct changes *changes, struct journal *journal);
/* Never ends the command, so it may be called at exit. Returns whether they are all gone. */
bool journal_remove_temporaries(struct changes *changes, const struct journal *journal);
/* Selects what the interrupted commit had selected, and notes what it may have left half done. */
void journal_resume(struct changes *changes, const struct journal *journal);

/* Replaces the layer's journal, and `journal`, with one for the plan. */
void journal_write(struct changes *changes, struct journal *journal);
void journal_set_applied(struct changes *changes, struct journal *journal);
/* Takes what the journal lists out of the layer, and then the journal. */
void journal_clean(struct changes *changes, struct journal *journal);
void journal_remove(struct changes *changes, struct journal *journal);

/* Whether its new file waits under a temporary name, and not inside a directory that does. */
static inline bool change_is_renamed(const struct change *change)
{
    return change->action == ACTION_PLACE && change->parent->action != ACTION_PLACE;
}

/* Whether the real file has to be removed: a rename cannot do it in passing. */
static inline bool change_removes(const struct change *change)
{
    return change->action == ACTION_REMOVE ||
           (change->action == ACTION_PLACE && change->real.mode &&
            (S_ISDIR(change->real.mode) || S_ISDIR(change->upper.st_mode)));
}

#endif
