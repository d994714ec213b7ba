/* openshim diff: what an overlaid run changed. */
#include "cli/cli.h"

static int diff_main(int count, char **words)
{
    if (cli_parse(&diff_command, NULL, NULL, count, words) == count)
        cli_fail("diff needs a LAYER");
    cli_fail("this build cannot read layers");
}

const struct command diff_command = {
    .name = "diff",
    .usage = "[--patch|--json] LAYER [PATH]...",
    .summary = "show what an overlaid run changed",
    .main = diff_main,
};
