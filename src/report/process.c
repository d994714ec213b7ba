/* The start and the end of a run that has no launcher. */
#include "report/report.h"

#include "base/errors.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "report/output.h"
#include "report/summary.h"

HOT void report_process_start(struct caller *caller)
{
    (void)caller;
    output_start();
}

/* Each process that a shell starts with LD_PRELOAD leads a run, so none may empty the file. */
static int create_file(const struct config *config, config_string name, const char *option,
                       struct text *error)
{
    int fd AUTO_CLOSE = name ? output_open(config_get(config, name)) : -1;

    if (!name || fd >= 0)
        return 0;
    text_addf(error, "%s: cannot write ", option);
    text_add_escaped(error, config_get(config, name));
    text_addf(error, ": %s", error_text(-fd));
    return -1;
}

int report_create_files(const struct config *config, struct text *error)
{
    if (create_file(config, config->report, "--report", error) < 0)
        return -1;
    return create_file(config, config->log, "--log", error);
}

void report_notice(struct caller *caller, const struct text *lines)
{
    if (lines->length > 0)
        output_text(caller->run, caller->config, lines);
}

struct report_totals report_totals(struct run *run)
{
    struct report_state *state = report_state(run);

    return (struct report_totals){.errors = tally_of_run(run).errors,
                                  .lost_output = state->report_lost || state->log_lost};
}

void report_process_end(struct caller *caller)
{
    SCRATCH_SCOPE;
    struct run *run = caller->run;
    struct text text;

    if (run->monitor || run->leader != sys_getpid())
        return;
    report_release_held(caller);
    if (!report_state(run)->site_count || atomic_exchange(&report_state(run)->summarized, true))
        return;
    text = text_in_scratch(SUMMARY_ROOM);
    summary_add_json(&text, run);
    output_line(run, caller->config, &text);
    text_truncate(&text, 0);
    summary_add_text(&text, run);
    output_text(run, caller->config, &text);
}
