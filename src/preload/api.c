/* The C API's changes of options. Each makes a new config: the one in force is never edited. */
#include "preload/api.h"

#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "config/options.h"
#include "namespace/namespace.h"
#include "report/report.h"
#include "run/ticket.h"

#include <unistd.h>

enum {
    STATE_LIMIT = 256 /* saved, one on top of another */
};

struct state {
    struct config *config;
    openshim_state name;
    int config_id;
    bool saved; /* if not, nobody can come back to it */
};

/* The first is the initial state and the last is in force. Each is a copy of the one before. */
static struct state states[STATE_LIMIT + 1];
static size_t state_count;
static openshim_state last_name;

/* The process in which a thread is changing them, or 0. No wrapper ever waits for it. */
static _Atomic pid_t turn;

/* A forked child may find its parent's number, but the thread that set it is not there. */
static bool take_turn(void)
{
    pid_t self = sys_getpid();

    preload_ensure_started();
    while (atomic_exchange(&turn, self) == self)
        sys_call(SYS_sched_yield);
    if (state_count == 0)
        states[state_count++] =
            (struct state){preload.config, OPENSHIM_INITIAL_STATE, preload.config_id, true};
    return true;
}

static void end_turn(const bool *taken)
{
    (void)taken;
    turn = 0;
}

#define TAKE_TURN const bool taken CLEANUP(end_turn) __attribute__((unused)) = take_turn()

struct text api_message(struct openshim_error *error)
{
    return error ? TEXT_IN(error->message) : text_in_scratch(sizeof error->message);
}

static int refuse(struct text *message, int error, const char *cause)
{
    text_add(message, cause);
    return -error;
}

/* Options come as one string, or as words. */
struct options {
    const char *string;
    const char *const *words;
};

static int parse_words(struct parser *parser, const char *const *words)
{
    int count = 0, taken;

    while (words[count])
        count++;
    taken = options_parse_words(parser, count, (char *const *)words);
    if (taken >= 0 && taken < count)
        return parser_fail(parser, "'%s' is not an option; options start with --", words[taken]);
    return taken < 0 ? -1 : 0;
}

/* HOST is a real path, so it is fixed against the real working directory. */
static int parse(struct config *config, struct options options, struct text *message)
{
    struct text directory = text_in_scratch(PATH_ROOM);
    struct parser parser = {
        .config = config,
        .directory = path_real(".", &directory) == 0 ? directory.data : NULL,
        .home = environment_get(environ, "HOME"),
        .error = *message,
    };
    int result = options.words ? parse_words(&parser, options.words)
                               : options_parse_string(&parser, options.string);

    *message = parser.error;
    return result < 0 ? -EINVAL : 0;
}

/* What cannot be taken back, or belongs to the run as a whole, is for the start of a process. */
static int check_changes(const struct config *from, const struct config *to, struct text *message)
{
    if (to->chdir != from->chdir)
        return refuse(message, EINVAL, "--chdir: this option is for the start; call chdir()");
    if (preload.run->monitor && (to->report != from->report || to->log != from->log))
        return refuse(message, EINVAL, "under 'openshim run', --report and --log are its own");
    return 0;
}

static int build(struct caller *caller, struct config *config, struct options options,
                 struct text *message)
{
    const struct config *from = caller->config;
    struct caller builder = call_plain_caller(caller->run);
    int error;

    builder.config = config;
    config_copy(config, from);
    error = parse(config, options, message);
    if (!error)
        error = check_changes(from, config, message);
    if (error)
        return error;
    if (namespace_build(&builder, environ, message) < 0)
        return -EINVAL;
    if (config->report == from->report && config->log == from->log)
        return 0;
    return report_create_files(config, message) < 0 ? -EINVAL : 0;
}

static int apply(const void *site, struct options options, struct openshim_error *error)
{
    SCRATCH_SCOPE;
    TAKE_TURN;
    struct caller caller = preload_caller(site);
    struct text message = api_message(error);
    struct state *top = &states[state_count - 1], replaced = *top, next = {0};
    int result;

    if (!options.string && !options.words)
        return refuse(&message, EINVAL, "the options are a null pointer");
    if (preload.dormant)
        return refuse(&message, EPERM, "this process can no longer reach its run's shared memory");
    if (top->saved && state_count == COUNT_OF(states)) {
        text_addf(&message, "more than %d saved states lie on top of one another", STATE_LIMIT);
        return -ENOSPC;
    }
    next.config = segment_create(sizeof *next.config, &next.config_id);
    if (!next.config)
        return refuse(&message, ENOMEM, "out of memory");
    result = build(&caller, next.config, options, &message);
    if (result < 0) {
        segment_detach(next.config, sizeof *next.config);
        return result;
    }
    next.name = ++last_name;
    top[replaced.saved] = next;
    state_count += replaced.saved;
    preload_use_config(next.config, next.config_id);
    if (!replaced.saved)
        api_retire(replaced.config);
    return 0;
}

EXPORT int openshim_apply(const char *options, struct openshim_error *error)
{
    return (int)preload_result(apply(CALL_SITE, (struct options){.string = options}, error));
}

EXPORT int openshim_apply_words(const char *const words[], struct openshim_error *error)
{
    return (int)preload_result(apply(CALL_SITE, (struct options){.words = words}, error));
}

EXPORT openshim_state openshim_save(void)
{
    TAKE_TURN;

    states[state_count - 1].saved = true;
    return states[state_count - 1].name;
}

static void raise_to(_Atomic uint64_t *counter, uint64_t value)
{
    uint64_t now = *counter;

    while (now < value && !atomic_compare_exchange_weak(counter, &now, value))
        continue;
}

/* The earlier rules went on counting in the copy, and an `nth` must not come round again. */
static void carry_counts_back(struct config *earlier, const struct config *later)
{
    for (uint32_t i = 0; i < earlier->fault_count; i++) {
        raise_to(&earlier->faults[i].matched, later->faults[i].matched);
        raise_to(&earlier->faults[i].failed, later->faults[i].failed);
    }
}

static int restore(openshim_state name, struct openshim_error *error)
{
    SCRATCH_SCOPE;
    TAKE_TURN;
    struct text message = api_message(error);
    size_t at = 0;

    while (at < state_count && !(states[at].saved && states[at].name == name))
        at++;
    if (at == state_count)
        return refuse(&message, EINVAL,
                      "no such state: it was never saved, or an earlier one has been restored");
    carry_counts_back(states[at].config, states[state_count - 1].config);
    preload_use_config(states[at].config, states[at].config_id);
    while (state_count > at + 1)
        api_retire(states[--state_count].config);
    return 0;
}

EXPORT int openshim_restore(openshim_state state, struct openshim_error *error)
{
    return (int)preload_result(restore(state, error));
}
