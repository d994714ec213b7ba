/*
 * openshim sweep: learn a program's open call sites, then run it with each one failing.
 *
 * The parts are in sweep/. A `trial` is one run, and `trace` and `written` are what it left. The
 * learning run's give the `plan`; each other's are held against them for a `verdict`.
 */
#include "cli/cli.h"
#include "cli/sweep/command.h"
#include "cli/sweep/output.h"
#include "cli/sweep/plan.h"
#include "cli/sweep/verdict.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    TIMEOUT_LIMIT = 86400,
    /* Without --timeout a run may take this many times as long as the learning run... */
    TIMEOUT_FACTOR = 10,
    TIMEOUT_LEAST = 10, /* ...and at least this many seconds */
    EXIT_NOT_FOUND = 127,
};

struct sweep {
    struct config *config;
    uint64_t jobs;
    struct trial_setup setup;
    struct plan plan;
    struct baseline baseline;
    struct sweep_output output;
    size_t done, unreached, found, errors;
};

static int apply_jobs(struct parser *parser, const char *const *arguments)
{
    struct sweep *sweep = parser->context;

    return parser_number(parser, arguments[0], 1, TRIAL_LIMIT, &sweep->jobs);
}

static int apply_timeout(struct parser *parser, const char *const *arguments)
{
    struct sweep *sweep = parser->context;
    char *end;
    double seconds = strtod(arguments[0], &end);

    if (*end || !(seconds > 0 && seconds <= TIMEOUT_LIMIT))
        return parser_fail(parser, "'%s' is not a number of seconds above 0 and up to %d",
                           arguments[0], TIMEOUT_LIMIT);
    sweep->setup.timeout = seconds;
    return 0;
}

static int apply_errno(struct parser *parser, const char *const *arguments)
{
    struct sweep *sweep = parser->context;
    char *names = cli_need(strdup(arguments[0])), *rest = names;
    int result = 0, error;

    while (rest && (result = parser_errno(parser, strsep(&rest, ","), &error)) == 0)
        sweep->plan.errors[error] = true;
    free(names);
    return result;
}

static int apply_path(struct parser *parser, const char *const *arguments)
{
    struct sweep *sweep = parser->context;

    command_add_word(&sweep->plan.paths, arguments[0]);
    return 0;
}

static uint64_t processors(void)
{
    cpu_set_t set;
    int count = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;

    return (uint64_t)(count < TRIAL_LIMIT ? count : TRIAL_LIMIT);
}

static void read_options(struct sweep *sweep, int count, char **words)
{
    int taken;

    sweep->config = cli_need(calloc(1, sizeof *sweep->config));
    sweep->plan.paths = cli_need(calloc(1, sizeof *sweep->plan.paths));
    sweep->jobs = processors();
    config_init(sweep->config);
    taken = cli_parse(&sweep_command, sweep->config, sweep, count, words);
    if (taken == count)
        cli_fail("no program to sweep; try `openshim sweep --help`");
    if (sweep->config->layer_count > 0)
        cli_fail("--overlay: a sweep gives each run a fresh overlay of / already");
    sweep->setup.argv = words + taken;
    sweep->setup.options = command_user_options(sweep->config);
}

/* Passes on the lines of a run's standard error: all of them, or those that are openshim's own. */
static bool relay_errors(struct trial_result *result, bool all)
{
    static const char own[] = "openshim: ";
    bool found = false;

    for (char *rest = result->errors, *line; (line = strsep(&rest, "\n"));) {
        bool is_own = strncmp(line, own, strlen(own)) == 0;

        if (is_own)
            cli_error("%s", line + strlen(own));
        else if (all && *line)
            cli_error("| %s", line);
        found |= is_own;
    }
    return found;
}

/* Nothing can be learned from a program that does not get through on its own. */
static void examine_learning_run(const struct sweep *sweep, struct trial_result *result)
{
    const char *program = sweep->setup.argv[0];
    int status = WIFEXITED(result->status) ? WEXITSTATUS(result->status) : 0;
    bool complained = relay_errors(result, result->timed_out || WIFSIGNALED(result->status) ||
                                               (status != 0 && sweep->output.text == stderr));

    if (result->timed_out)
        cli_fail("%s outlasts the timeout with no open failing; raise --timeout", program);
    if (WIFSIGNALED(result->status))
        cli_fail("%s dies of signal %d (%s) with no open failing", program,
                 WTERMSIG(result->status), strsignal(WTERMSIG(result->status)));
    if (complained && status >= EXIT_OPENSHIM && status <= EXIT_NOT_FOUND)
        exit(status);
    if (status != 0)
        sweep_output_note(&sweep->output, "warning: the program exits %d with no open failing",
                          status);
}

/* More jobs than processors slow each run down. */
static double default_timeout(const struct sweep *sweep, double learning_seconds)
{
    uint64_t crowding = 1 + (sweep->jobs - 1) / processors();
    double timeout = TIMEOUT_FACTOR * learning_seconds * (double)crowding;

    return timeout < TIMEOUT_LEAST   ? TIMEOUT_LEAST
           : timeout < TIMEOUT_LIMIT ? timeout
                                     : TIMEOUT_LIMIT;
}

/* Returns false if it was interrupted. */
static bool learn(struct sweep *sweep)
{
    struct baseline *baseline = &sweep->baseline;
    struct trial *trial;

    sweep_output_progress(&sweep->output, 0, 0, 0);
    trial_start(&sweep->setup, 0);
    trial = trial_await();
    sweep_output_erase_progress(&sweep->output);
    if (!trial)
        return false;
    examine_learning_run(sweep, &trial->result);
    sweep->plan.upper = trial->result.upper;
    baseline->status = trial->result.status;
    baseline->panicked = trial->result.panic[0];
    baseline->written = written_read(trial->result.upper);
    baseline->trace = (struct trace){.opened = plan_take_open, .context = &sweep->plan};
    trace_read(&baseline->trace, trial->result.records);
    if (sweep->setup.timeout == 0)
        sweep->setup.timeout = default_timeout(sweep, trial->result.seconds);
    trial_end(trial);
    return true;
}

static struct trial_setup setup_for(const struct sweep *sweep, size_t step)
{
    struct trial_setup setup = sweep->setup;

    setup.fault = sweep->plan.steps[step].fault;
    return setup;
}

/* Several steps can come upon one mistake. The earliest keeps it, in whatever order they end. */
static void keep_verdict(struct sweep *sweep, struct plan_step *step, struct record *verdict)
{
    struct plan_step *twin = sweep->plan.steps, *end = twin + sweep->plan.count;

    while (twin < end && !(twin->verdict && twin->verdict->site == verdict->site))
        twin++;
    step->verdict = verdict;
    if (twin == end) {
        sweep->found++;
        sweep->errors += verdict->level >= LEVEL_ERROR;
        return;
    }
    if (twin < step)
        twin = step;
    record_free(twin->verdict);
    twin->verdict = NULL;
}

static void judge(struct sweep *sweep, struct trial *trial)
{
    struct plan_step *step = &sweep->plan.steps[trial->number];
    struct trial_setup setup = setup_for(sweep, trial->number);
    struct trace trace = {.fault_rule = step->fault};
    struct evidence evidence = {sweep->config,  &sweep->baseline, &setup,
                                &trial->result, &trace,           step};
    struct record *verdict;

    trace_read(&trace, trial->result.records);
    /* A run that openshim itself could not make must not pass for a clean one. */
    if (!trace.fault && trial->result.status == W_EXITCODE(EXIT_OPENSHIM, 0) &&
        trial->result.status != sweep->baseline.status) {
        sweep_output_erase_progress(&sweep->output);
        relay_errors(&trial->result, true);
        cli_fail("the run with --fail %s ended before its fault", step->fault);
    }
    if (!trace.fault)
        sweep->unreached++;
    else if ((verdict = verdict_judge(&evidence)))
        keep_verdict(sweep, step, verdict);
    sweep->done++;
    trace_free(&trace);
}

static void try_steps(struct sweep *sweep)
{
    struct trial *trial;

    for (size_t started = 0; sweep->done < sweep->plan.count;) {
        sweep_output_progress(&sweep->output, sweep->done, sweep->plan.count, sweep->found);
        for (; started < sweep->plan.count && started - sweep->done < sweep->jobs; started++) {
            struct trial_setup setup = setup_for(sweep, started);

            trial_start(&setup, started);
        }
        if (!(trial = trial_await()))
            break;
        judge(sweep, trial);
        trial_end(trial);
    }
    sweep_output_erase_progress(&sweep->output);
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static void tell_outcome(const struct sweep *sweep)
{
    const struct sweep_output *output = &sweep->output;
    const struct plan *plan = &sweep->plan;

    for (size_t i = 0; i < plan->count; i++)
        if (plan->steps[i].verdict)
            sweep_output_verdict(output, plan->steps[i].verdict);
    if (sweep->unreached > 0)
        sweep_output_note(output,
                          "warning: %zu run%s never came to the open that was to fail; "
                          "the program does not run alike each time",
                          sweep->unreached, plural(sweep->unreached));
    if (plan->count == 0)
        sweep_output_note(output, "nothing to sweep: no open%s succeeded",
                          plan->paths[0] ? " that matches --path" : "");
    else if (sweep->done < plan->count)
        sweep_output_note(output, "interrupted after %zu of %zu runs: %zu mishandled", sweep->done,
                          plan->count, sweep->found);
    else
        sweep_output_note(output, "swept %zu call site%s in %zu run%s: %zu mishandled", plan->sites,
                          plural(plan->sites), plan->count, plural(plan->count), sweep->found);
}

static int sweep_main(int count, char **words)
{
    static struct sweep sweep;

    /* Nothing of the sweep's own may land on a standard descriptor that was closed. */
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", O_RDWR);
    read_options(&sweep, count, words);
    sweep.setup.input = input_examine();
    sweep.output = sweep_output_open(sweep.config);
    trials_prepare();
    if (learn(&sweep)) {
        try_steps(&sweep);
        tell_outcome(&sweep);
    }
    sweep_output_close(&sweep.output);
    trials_finish();
    if (sweep.errors == 0)
        return 0;
    return sweep.config->error_exitcode < 0 ? 1 : sweep.config->error_exitcode;
}

/* clang-format off */
static const struct option_spec sweep_options[] = {
    {"jobs", {"N"}, "runs at a time; by default, one for each processor",
     .apply = apply_jobs},
    {"timeout", {"SECONDS"}, "when a run counts as hung; by default, 10 or more",
     .apply = apply_timeout},
    {"errno", {"ERRNO[,ERRNO]..."}, "fail with each of these, not with one that fits",
     .apply = apply_errno},
    {"path", {"GLOB"}, "fail only opens of matching paths; repeatable",
     .apply = apply_path, .kinds = {ARGUMENT_GLOB}},
    {.name = NULL},
};
/* clang-format on */

const struct command sweep_command = {
    .name = "sweep",
    .usage = "[OPTION]... [--] PROGRAM [ARG]...",
    .summary = "fail each open call site in turn",
    .help = "Runs the program once to learn where it opens files, then once for each place\n"
            "with that open failing. Each run has a fresh overlay, so real files stay as they\n"
            "are. Reports crashes, hangs, use of the failed descriptor, leaks, and status 0\n"
            "after a file could not be written. Exits 1 if it found any, else 0.\n",
    .options = sweep_options,
    .takes_run_options = true,
    .main = sweep_main,
};
