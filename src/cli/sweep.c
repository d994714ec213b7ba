#include "cli/cli.h"

static int sweep_main(int count, char **words)
{
    (void)count;
    (void)words;
    cli_fail("this build cannot sweep");
}

const struct command sweep_command = {
    .name = "sweep",
    .usage = "[OPTION]... [--] PROGRAM [ARG]...",
    .summary = "fail each open call site in turn",
    .takes_run_options = true,
    .main = sweep_main,
};
