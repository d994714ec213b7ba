#include "cli/sweep/plan.h"

#include "base/path.h"
#include "base/pattern.h"
#include "cli/cli.h"
#include "cli/sweep/written.h"
#include "namespace/namespace.h"
#include "run/request.h"

#include <stdlib.h>
#include <string.h>

/*
 * An errno that the call could really give. Not ENOENT, EINTR or EEXIST, which programs take as
 * answers rather than as failures.
 */
static int likely_error(const struct record *open)
{
    /* No disk to fill, and permissions that nobody changes. */
    if (namespace_in_kernel_folder(trace_name(open)))
        return EMFILE;
    if (open->flag_bits & O_PATH)
        return EMFILE;
    return flags_take_mode(open->flag_bits) ? ENOSPC : EACCES;
}

static bool is_wanted(const struct plan *plan, const struct record *open)
{
    for (char **glob = plan->paths; *glob; glob++)
        if (pattern_match_path(*glob, trace_name(open)) ||
            (open->path && pattern_match_path(*glob, open->path)))
            return true;
    return !plan->paths[0];
}

static void add_step(struct plan *plan, const struct record *open, uint64_t nth, int error)
{
    const char *written =
        trace_writes(open) && open->host ? path_below(open->host, plan->upper) : NULL;
    struct plan_step *step;

    plan->steps = cli_need(reallocarray(plan->steps, plan->count + 1, sizeof *step));
    step = &plan->steps[plan->count++];
    *step = (struct plan_step){0};
    if (written) {
        step->written_path = cli_need(strdup(written));
        step->written_digest = written_digest(plan->upper, written);
    }
    snprintf(step->fault, sizeof step->fault, "%s,site=%lx,nth=%lu", error_name(error),
             (unsigned long)open->site, (unsigned long)nth);
}

/* An interpreter has one stack for many opens, so a site is tried for reading and for writing. */
void plan_take_open(const struct record *open, struct trace_site *site, void *context)
{
    struct plan *plan = context;
    size_t before = plan->count;
    bool writes = trace_writes(open);

    if (site->planned[writes] || !is_wanted(plan, open))
        return;
    site->planned[writes] = true;
    plan->sites += !site->planned[!writes];
    for (int error = 1; error <= ERROR_LAST; error++)
        if (plan->errors[error])
            add_step(plan, open, site->opens, error);
    if (plan->count == before)
        add_step(plan, open, site->opens, likely_error(open));
}
