/*
 * Joining a run. A process attaches the run's memory if it can. That is gone when the only process
 * of a run without a launcher execs; the new image then resumes the run from the options in its
 * environment and from what the ticket carries.
 */
#include "preload/start.h"

#include "base/errors.h"
#include "base/hash.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "config/options.h"
#include "namespace/namespace.h"
#include "preload/emulated.h"
#include "report/report.h"

#include <limits.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    CARRY_ROOM = 64 << 10
};

static COLD _Noreturn void die(const char *message)
{
    struct text line = text_in_scratch(OPTIONS_ERROR_ROOM + 16);

    text_addf(&line, "openshim: %s\n", message);
    sys_write_all(STDERR_FILENO, line.data, line.length);
    sys_call(SYS_exit_group, EXIT_OPENSHIM);
    __builtin_unreachable();
}

static HOT struct caller own_caller(void)
{
    struct caller caller = call_plain_caller(preload.run);

    caller.config = preload.config;
    caller.process = preload.process;
    return caller;
}

static void use_run(struct run *run)
{
    if (!run)
        die("there is no memory for the run's state");
    preload.run = run;
    preload.config = &run->config;
    preload.config_id = -1;
    sys_cookie = run_cookie(run);
}

static void apply_options(char *const *environment, bool resumed)
{
    const char *options = environment_get(environment, OPTIONS_VARIABLE);
    char *directory = scratch_get(PATH_MAX);
    struct caller caller = own_caller();
    struct parser parser = {
        .config = preload.config,
        .directory = directory && sys_call(SYS_getcwd, directory, PATH_MAX) > 0 ? directory : NULL,
        .home = environment_get(environment, "HOME"),
        .resumed = resumed,
        .source = OPTIONS_VARIABLE,
        .error = text_in_scratch(OPTIONS_ERROR_ROOM),
    };

    if ((options && options_parse_string(&parser, options) < 0) ||
        namespace_build(&caller, environment, &parser.error) < 0)
        die(parser.error.data);
}

static void enter_first_directory(struct text *error)
{
    struct caller caller = own_caller();
    long result = call_enter_first_directory(&caller);

    if (result < 0) {
        text_add(error, "--chdir: cannot use '");
        text_add_escaped(error, config_get(preload.config, preload.config->chdir));
        text_addf(error, "': %s", error_text((int)-result));
        die(error->data);
    }
}

/* A shell would take the old one, if that names the same directory. */
static void correct_pwd(char *const *environment)
{
    static char variable[sizeof "PWD=" + PATH_MAX];
    struct caller caller = own_caller();
    struct call call = {.spec = call_find(SYS_getcwd),
                        .args = {(long)stpcpy(variable, "PWD="), PATH_MAX}};

    for (char **entry = (char **)environment; *entry; entry++)
        if (strncmp(*entry, "PWD=", strlen("PWD=")) == 0 && call_run(&caller, &call) > 0)
            *entry = variable;
}

static COLD void start_run(char *const *environment)
{
    struct text error = text_in_scratch(OPTIONS_ERROR_ROOM);

    use_run(run_create(0));
    apply_options(environment, false);
    if (preload.config->maps_paths)
        preload.process = run_claim_process(preload.run, sys_getpid(), NULL);
    enter_first_directory(&error);
    if (preload.config->chdir)
        correct_pwd(environment);
    if (report_create_files(preload.config, &error) < 0)
        die(error.data);
}

static void carry_save(struct caller *caller, struct text *carry)
{
    const struct config *config = caller->config;

    text_addf(carry, "%x,%lx,", caller->run->leader, config->seed);
    for (uint32_t i = 0; i < config->fault_count; i++)
        text_addf(carry, "%lx,%lx,", config->faults[i].matched, config->faults[i].failed);
    for (unsigned i = 0; caller->process && i < HINT_COUNT; i++)
        if (caller->process->hints[i].mount > 1)
            text_addf(carry, "%x,%x,", i, caller->process->hints[i].mount);
}

static uint64_t carry_next(const char **carry)
{
    uint64_t value = 0;

    if (parse_number(carry, 16, &value) && **carry == ',')
        ++*carry;
    return value;
}

static void carry_load(const char *carry)
{
    struct config *config = preload.config;

    preload.run->leader = (pid_t)carry_next(&carry);
    config->seed = carry_next(&carry);
    for (uint32_t i = 0; i < config->fault_count; i++) {
        config->faults[i].matched = carry_next(&carry);
        config->faults[i].failed = carry_next(&carry);
    }
    while (preload.process) {
        uint64_t index = carry_next(&carry), mount = carry_next(&carry);

        if (!mount || index >= HINT_COUNT)
            break;
        preload.process->hints[index].mount = (uint16_t)mount;
    }
}

static COLD void resume_run(char *const *environment, const struct ticket *ticket)
{
    use_run(run_create(ticket->token));
    if (ticket->supervised) {
        preload.dormant = true;
        sys_cookie = 0;
        return;
    }
    if (ticket->options_hash == TICKET_OPTIONS_CUT)
        die("this process cannot reach the run's memory, and the options were too long to pass on; "
            "put them in a --config file");
    apply_options(environment, true);
    if (preload.config->maps_paths)
        preload.process = run_claim_process(preload.run, sys_getpid(), NULL);
    carry_load(ticket->carry);
}

/* A config of the C API's may have been retired since the environment was made. */
static COLD void attach_config(char *const *environment, int id)
{
    struct config *config = segment_attach(id, sizeof *config);
    bool found = config && config->token == preload.run->token;

    if (config && !found)
        segment_detach(config, sizeof *config);
    if (!found && !(config = segment_create(sizeof *config, &id)))
        die("there is no memory for the run's options");
    preload.config = config;
    preload.config_id = id;
    if (!found) {
        config_init(config);
        config->token = preload.run->token;
        apply_options(environment, true);
    }
}

/* An exec that nobody saw may have come since the name was left. */
static COLD void take_name(const struct run_process *process)
{
    const char *executed = (const char *)getauxval(AT_EXECFN);

    if (executed && process->command_for == (uint32_t)hash_string(0, executed))
        sys_call(SYS_prctl, PR_SET_NAME, process->command);
}

/* The image before this one, or else the parent, has left its names in a record. */
static void find_process_record(void)
{
    pid_t pid = sys_getpid();

    preload.process = run_find_process(preload.run, pid);
    if (!preload.process)
        preload.process = run_claim_process(
            preload.run, pid, run_find_process(preload.run, (pid_t)sys_call(SYS_getppid)));
    else if (preload.process->command[0])
        take_name(preload.process);
}

HOT void preload_join_run(char *const *environment)
{
    SCRATCH_SCOPE;
    struct ticket ticket = {.carry = ""};
    struct caller caller;
    struct run *run;

    preload.started_options = ticket_hash_options(environment_get(environment, OPTIONS_VARIABLE));
    if (!ticket_read(environment, &ticket)) {
        ticket.carry = "";
        start_run(environment);
    } else if ((run = run_attach(ticket.run_id, ticket.token))) {
        use_run(run);
        if (ticket.config_id >= 0)
            attach_config(environment, ticket.config_id);
        if (preload.config->maps_paths)
            find_process_record();
    } else {
        resume_run(environment, &ticket);
    }
    caller = own_caller();
    report_process_start(&caller);
    if (preload.config->dialect != DIALECT_LINUX && strchr(ticket.carry, ';'))
        emulated_load(&caller, strchr(ticket.carry, ';') + 1);
}

char **preload_environment(char *const envp[])
{
    struct caller caller = preload_caller(NULL);
    struct text carry;

    if (preload.dormant)
        return (char **)envp;
    carry = text_in_scratch(caller.run->supervised && caller.config->dialect == DIALECT_LINUX
                                ? sizeof ";"
                                : CARRY_ROOM);
    if (!caller.run->supervised)
        carry_save(&caller, &carry);
    text_add_char(&carry, ';');
    if (caller.config->dialect != DIALECT_LINUX)
        emulated_save(&caller, &carry);
    return ticket_environment(
        &(struct coverage){
            .run = caller.run,
            .config = caller.config,
            .config_id = preload.config_id,
            .library = preload.library,
            .started_options = preload.started_options,
            .carry = carry.data,
        },
        envp);
}
