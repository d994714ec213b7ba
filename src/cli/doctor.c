#include "base/path.h"
#include "cli/cli.h"
#include "cli/launch_parts.h"
#include "supervisor/features.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <unistd.h>

enum {
    NAME_WIDTH = 28
};

static void print_verdict(const char *name, bool available)
{
    const char *colour = available ? "\033[32m" : "\033[1;31m";
    bool coloured = cli_use_colour(STDOUT_FILENO);

    printf("%-*s %s%s%s", NAME_WIDTH, name, coloured ? colour : "", available ? "yes" : "no",
           coloured ? "\033[0m" : "");
}

static bool examine_library(void)
{
    char path[PATH_MAX], room[4 * PATH_MAX];
    struct text shown = TEXT_IN(room);
    bool found = launch_find_library(path);

    print_verdict("library", found);
    if (found) {
        text_add_escaped(&shown, path);
        printf(": %s\n", shown.data);
    } else {
        printf(": " OPENSHIM_SONAME " is not where this command expects it\n"
               "    lost: nothing can be run\n");
    }
    return found;
}

/* `available` has the verdicts on the features before this one. */
static bool examine(enum feature_id id, const bool available[FEATURE_COUNT])
{
    const struct feature *feature = &features[id];
    bool is_moot = feature->needs >= 0 && !available[feature->needs];
    int error = is_moot ? 0 : feature_probe(id);

    print_verdict(feature->name, !is_moot && !error);
    if (is_moot)
        printf(": needs %s", features[feature->needs].name);
    if (error && feature->since)
        printf(": needs Linux %s", feature->since);
    else if (error)
        printf(": %s", feature_explain(id, error));
    if (error)
        printf("\n    lost: %s", feature->loss);
    putchar('\n');
    return !is_moot && !error;
}

static int doctor_main(int count, char **words)
{
    bool available[FEATURE_COUNT] = {false}, can_run, is_whole;
    int taken = cli_parse(&doctor_command, NULL, NULL, count, words);
    struct utsname system;

    if (taken != count)
        cli_fail("doctor takes no argument, but was given \"%s\"", words[taken]);
    signal(SIGCHLD, SIG_DFL); /* the probes are waited for */
    uname(&system);
    printf("%-*s %s %s, %s\n", NAME_WIDTH, "kernel", system.sysname, system.release,
           system.machine);
    is_whole = can_run = examine_library();
    for (int id = 0; id < FEATURE_COUNT; id++) {
        available[id] = examine(id, available);
        is_whole &= available[id];
    }
    printf("\n%s--enforce %s here.\n", is_whole ? "Nothing is lost. " : "",
           can_run && available[FEATURE_MEMORY] && available[FEATURE_LANDLOCK]
               ? "works"
               : "refuses to start");
    cli_finish_output();
    return can_run ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command doctor_command = {
    .name = "doctor",
    .usage = "",
    .summary = "show what this kernel and container allow, and what is lost",
    .help = "Tries out each kernel feature that openshim uses. Exits 0 if programs can be run,\n"
            "even with losses, and 1 if the library is missing.\n",
    .main = doctor_main,
};
