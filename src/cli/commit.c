/* openshim commit: applies a layer to the real tree. */
#include "cli/cli.h"

static int commit_main(int count, char **words)
{
    if (cli_parse(&commit_command, NULL, NULL, count, words) == count)
        cli_fail("commit needs a LAYER");
    cli_fail("this build cannot read layers");
}

const struct command commit_command = {
    .name = "commit",
    .usage = "[--force] LAYER [PATH]...",
    .summary = "apply those changes to the real tree",
    .main = commit_main,
};
