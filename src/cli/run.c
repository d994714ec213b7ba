#include "cli/cli.h"
#include "cli/launch.h"

static int run_main(int count, char **words)
{
    struct run *run = cli_need(run_create(0));
    int taken = cli_parse(&run_command, &run->config, NULL, count, words);

    if (taken == count)
        cli_fail("no program to run; try 'openshim run --help'");
    launch(run, words + taken);
}

const struct command run_command = {
    .name = "run",
    .usage = "[OPTION]... [--] PROGRAM [ARG]...",
    .summary = "run a program and its children",
    .help = "Ends as the program did, with the same status or signal. The status is 125 if\n"
            "openshim itself fails, 126 if the program cannot be run, 127 if it is not found.\n",
    .takes_run_options = true,
    .main = run_main,
};
