/* openshim commit: applies a layer to the real tree. changes/commit.h tells how. */
#include "cli/changes/commit.h"

#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <signal.h>

enum {
    EXIT_REFUSED = 1
};

/* What has to be undone if the command ends early. */
static struct {
    struct changes *changes;
    struct journal journal;
    bool staging; /* there may be temporary files */
    bool touched; /* this commit, or an interrupted one, may have changed a real name */
} state;

static void undo(void)
{
    struct changes *changes = state.changes;
    bool tidy;

    progress_end();
    tidy = !state.staging || journal_remove_temporaries(changes, &state.journal);
    if (tidy && changes->real_modes.used)
        widen_undo(&changes->real_modes);
    if (!state.staging)
        return;
    if (tidy && !state.touched) {
        journal_remove(changes, &state.journal);
        cli_error("nothing was committed");
    } else {
        cli_error("the commit is unfinished, and nothing is lost; run it again to finish it");
    }
}

/* Returns whether there was an interrupted commit. */
static bool recover(struct changes *changes, const struct commit_options *options)
{
    struct journal *journal = &state.journal;

    journal_read(changes, journal);
    state.touched = journal->bytes.data && !journal->applied;
    if (journal->bytes.data && options->dry_run)
        cli_fail("a commit of %s was interrupted; finish it first", changes->layer.root);
    if (!journal_remove_temporaries(changes, journal))
        cli_fail("the interrupted commit cannot be finished until that is removed");
    widen_undo(&changes->real_modes);
    if (!journal->applied)
        return state.touched;
    journal_clean(changes, journal);
    return true;
}

static int carry_out(struct changes *changes)
{
    journal_write(changes, &state.journal);
    state.staging = true;
    commit_stage(changes);
    commit_sync(changes, false);
    if (commit_recheck(changes) > 0)
        return EXIT_REFUSED;
    state.touched = true;
    commit_apply(changes);
    commit_sync(changes, true);
    commit_forget_originals(changes);
    journal_set_applied(changes, &state.journal);
    journal_clean(changes, &state.journal);
    state.staging = false;
    return 0;
}

static int commit_main(int count, char **words)
{
    struct commit_options options = {0};
    int used = cli_parse(&commit_command, NULL, &options, count, words);
    struct changes *changes;
    const char *unmatched;
    bool resumed;

    if (used == count)
        cli_fail("commit needs a LAYER: openshim commit %s", commit_command.usage);
    signal(SIGXFSZ, SIG_IGN);
    umask(0);
    changes = state.changes = changes_open(words[used], LAYER_EXCLUSIVE);
    progress_undo_at_exit(undo);
    resumed = recover(changes, &options);
    changes_read(changes);
    unmatched = changes_select(changes, count - used - 1, words + used + 1);
    if (unmatched && !resumed)
        cli_fail("%s is neither in the layer nor in %s", unmatched, changes->real.root);
    journal_resume(changes, &state.journal);
    commit_plan(changes);
    if (commit_check(changes, &options) > 0)
        return EXIT_REFUSED;
    return options.dry_run ? 0 : carry_out(changes);
}

static int apply_force(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    ((struct commit_options *)parser->context)->force = true;
    return 0;
}

static int apply_in_place(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    ((struct commit_options *)parser->context)->in_place = true;
    return 0;
}

static int apply_dry_run(struct parser *parser, const char *const *arguments)
{
    (void)arguments;
    ((struct commit_options *)parser->context)->dry_run = true;
    return 0;
}

static const struct option_spec commit_options[] = {
    {.name = "force",
     .help = "overwrite real files that changed since the run",
     .apply = apply_force},
    {.name = "in-place",
     .help = "write into a file that cannot be replaced whole",
     .apply = apply_in_place},
    {.name = "dry-run", .help = "only look for what would stop the commit", .apply = apply_dry_run},
    {0},
};

const struct command commit_command = {
    .name = "commit",
    .usage = "[--force] [--in-place] [--dry-run] LAYER [PATH]...",
    .summary = "apply an overlaid run's changes to the real tree",
    .help = "Each file is replaced whole or not at all. If a real file has changed since the run,\n"
            "nothing is committed and the exit status is 1. To finish an interrupted commit, run\n"
            "it again. With PATHs, only those and what is below; the rest stays in LAYER.\n",
    .options = commit_options,
    .main = commit_main,
};
