/* Putting the supervisor and Landlock in place, or saying what is lost without them. */
#include "base/errors.h"
#include "base/sys.h"
#include "cli/cli.h"
#include "cli/launch_parts.h"
#include "namespace/namespace.h"
#include "supervisor/features.h"
#include "supervisor/filter.h"
#include "supervisor/landlock.h"

#include <sys/resource.h>
#include <unistd.h>

static void warn_of_loss(const struct config *config, enum feature_id id, int error)
{
    if (!config->quiet)
        cli_error("warning: no %s (%s): %s", features[id].name, feature_explain(id, error),
                  features[id].loss);
}

/* This also runs in the program's first process, which must not call exit(). */
static void do_without(const struct config *config, enum feature_id id, int error)
{
    if (config->enforce) {
        cli_error("--enforce needs %s (%s); see 'openshim doctor'", features[id].name,
                  feature_explain(id, error));
        _exit(EXIT_OPENSHIM);
    }
    warn_of_loss(config, id, error);
}

const char *launch_why_unenforceable(const struct config *config)
{
    if (config->enforce && config->no_supervisor)
        return "--enforce needs the supervisor, which --no-supervisor turns off";
    if (config->enforce && config->guards_writes && !namespace_root_is_guarded(config))
        return "--enforce: the kernel can confine writes only if all of / is read-only or "
               "overlaid; add --read-only /, and --bind DIR DIR for what may be written";
    return NULL;
}

void launch_confine(const struct config *config)
{
    int version = landlock_version(), error;

    if (version < 0) {
        do_without(config, FEATURE_LANDLOCK, version);
        return;
    }
    /* The first version breaks renames, and an overlay cannot work without them. */
    if (version < LANDLOCK_WITH_MOVES && (!config->enforce || config->layer_count)) {
        do_without(config, FEATURE_LANDLOCK_MOVES, -ENOSYS);
        return;
    }
    if (version < LANDLOCK_WITH_MOVES)
        warn_of_loss(config, FEATURE_LANDLOCK_MOVES, -ENOSYS);
    if (version < LANDLOCK_WITH_TRUNCATE && config->enforce)
        warn_of_loss(config, FEATURE_LANDLOCK_TRUNCATE, -ENOSYS);
    error = landlock_confine(config, version);
    if (error)
        do_without(config, FEATURE_LANDLOCK, error);
}

void launch_load_filter(struct launch *launch)
{
    const struct config *config = &launch->run->config;
    struct filter filter;
    int lacking, error;

    if (config->no_supervisor)
        return;
    lacking = feature_lacking_for_supervisor();
    if (lacking >= 0) {
        do_without(config, lacking, -EPERM);
        return;
    }
    filter_build(config, sys_cookie, &filter);
    error = filter_load(&filter, &launch->supervisor.listener);
    if (error)
        do_without(config, FEATURE_SUPERVISOR, error);
    launch->run->supervised = launch->is_filtered = !error;
}

void launch_supervise(struct launch *launch)
{
    struct rlimit descriptors;
    int error;

    if (!launch->is_filtered)
        return;
    /* Each caller that waits in an open has a descriptor of ours reserved for it. */
    if (getrlimit(RLIMIT_NOFILE, &descriptors) == 0) {
        descriptors.rlim_cur = descriptors.rlim_max;
        setrlimit(RLIMIT_NOFILE, &descriptors);
    }
    launch->supervisor.run = launch->run;
    launch->supervisor.library = launch->library;
    launch->supervisor.complain = cli_error;
    error = supervisor_start(&launch->supervisor);
    if (error)
        cli_fail("cannot start the supervisor: %s", error_text(-error));
}
