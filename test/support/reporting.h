/* What the suites about reports share. */
#ifndef OPENSHIM_TEST_REPORTING_H
#define OPENSHIM_TEST_REPORTING_H

#include "support/harness.h"

#include <string.h>

#define HEADLINE "error: O_TRUNC on a read-only open [readonly-truncate]\n"

/* A loop test's index: under the launcher, or with the library alone. */
enum {
    LAUNCHED,
    ALONE,
    WAYS
};

/* The start of a command that runs a program in that way. `options` has no single quote. */
static inline const char *under(int way, const char *options)
{
    return formatted(
        way == LAUNCHED ? "openshim run %s --" : "LD_PRELOAD=$LIB OPENSHIM_OPTIONS='%s'", options);
}

/* "report_mistakes.c:N" for the line that has this comment. */
static inline const char *marked_line(const char *comment)
{
    return formatted("report_mistakes.c:%s",
                     sh_ok("grep -nF '/* %s */' $FIXTURES/report/report_mistakes.c | "
                           "sed 's/:.*//' | tr -d '\\n'",
                           comment));
}

/* What a jq filter makes of the array of all a file's JSON values. */
static inline const char *query(const char *file, const char *filter)
{
    skip_without("jq");
    return sh_ok("jq -jcs '%s' %s", filter, file);
}

static inline void make_victims(void)
{
    write_file("victim", "data");
    write_file("other", "data");
}

#endif
