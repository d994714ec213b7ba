#include "cli/cli.h"
#include "cli/launch_parts.h"

#include <stdio.h>

static int doctor_main(int count, char **words)
{
    char library[PATH_MAX];
    bool found = launch_find_library(library);

    if (cli_parse(&doctor_command, NULL, NULL, count, words) != count)
        cli_fail("doctor takes no arguments");
    printf("library: %s\n", found ? library : "not found");
    cli_finish_output();
    return !found;
}

const struct command doctor_command = {
    .name = "doctor",
    .usage = "",
    .summary = "show what this kernel and container allow, and what is lost",
    .main = doctor_main,
};
