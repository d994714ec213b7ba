/* The program's first process, up to its exec. */
#include "base/errors.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "calls/exec.h"
#include "cli/cli.h"
#include "cli/launch_parts.h"
#include "run/ticket.h"

#include <elf.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    EXIT_NOT_EXECUTABLE = 126,
    EXIT_NOT_FOUND = 127
};

struct start {
    const struct launch *launch;
    struct caller caller;
    char **environment;
};

/* exit() would run the monitor's handlers, in the monitor's memory. */
static _Noreturn void give_up(int status, const char *action, const char *subject, long result)
{
    cli_error("cannot %s %s: %s", action, subject, error_text((int)-result));
    _exit(status);
}

/* The environment with PWD set to the virtual working directory, or NULL. */
static char **environment_with_pwd(struct caller *caller)
{
    static const char name[] = "PWD=";
    struct call getcwd = {.spec = call_find(SYS_getcwd)};
    size_t count = 0;
    char *variable = scratch_get(PATH_ROOM), **environment;

    while (environ[count])
        count++;
    environment = scratch_get((count + 2) * sizeof *environment);
    if (!variable || !environment)
        return NULL;
    getcwd.args[0] = (long)stpcpy(variable, name);
    getcwd.args[1] = PATH_ROOM - sizeof name;
    count = 0;
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, name, sizeof name - 1) != 0)
            environment[count++] = *entry;
    if (call_run(caller, &getcwd) >= 0)
        environment[count++] = variable;
    environment[count] = NULL;
    return environment;
}

/* Returns the environment that goes with the directory, or NULL. */
static char **enter_directory(struct caller *caller)
{
    const char *wanted = config_get(caller->config, caller->config->chdir);
    long result = call_enter_first_directory(caller);

    if (result < 0)
        give_up(EXIT_OPENSHIM, "change directory to", wanted, result);
    return *wanted ? environment_with_pwd(caller) : environ;
}

/* Shells draw the same line between a script without #! and a program for another machine. */
static bool is_binary(const char *host)
{
    AUTO_CLOSE int fd = sys_open(host, O_RDONLY, 0);
    char start[80];
    long size = fd < 0 ? 0 : sys_read_all(fd, start, sizeof start);

    for (long at = 0; at < size && start[at] != '\n'; at++)
        if (start[at] == '\0')
            return true;
    return size >= SELFMAG && memcmp(start, ELFMAG, SELFMAG) == 0;
}

static long execute(void *context, const char *path, char *const *argv)
{
    struct start *start = context;
    struct exec_plan plan;
    struct stat st;
    long result = exec_prepare(&start->caller, AT_FDCWD, path, 0, &plan);

    if (result == 0 && !(argv = exec_arguments(&plan, argv)))
        result = -ENOMEM;
    if (result == 0) {
        sys_restore_signals(&start->launch->signal_mask);
        result = sys_call(SYS_execve, plan.rewritten ? plan.host : path, argv, start->environment);
    }
    if (result == -ENOEXEC && is_binary(plan.rewritten ? plan.host : path))
        give_up(EXIT_NOT_EXECUTABLE, "run", start->launch->argv[0], result);
    /* As for a shell, a folder of PATH that may not be searched does not hold the program. */
    if (result == -EACCES && path != start->launch->argv[0] &&
        call_stat(&start->caller, AT_FDCWD, path, &st, 0) < 0)
        return -ENOENT;
    return result;
}

void launch_program(struct launch *launch)
{
    struct run *run = launch->run;
    struct start start = {.launch = launch, .caller = call_plain_caller(run)};
    struct coverage coverage = {
        .run = run,
        .config = &run->config,
        .config_id = -1,
        .library = launch->library,
        .starts_run = true,
    };
    struct exec_search search = {
        .folders = environment_get(environ, "PATH"),
        .shell_fallback = true,
        .execute = execute,
        .context = &start,
    };
    long result = -ENOMEM;

    /* In case the front is killed together with the monitor. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigaction(SIGCHLD, &launch->child_action, NULL);
    start.caller.borrows_memory = true;
    if (run->config.maps_paths)
        start.caller.process = run_claim_process(run, sys_getpid(), NULL);
    start.environment = enter_directory(&start.caller);
    launch_load_filter(launch);
    if (start.environment)
        start.environment = ticket_environment(&coverage, start.environment);
    if (start.environment)
        result = exec_search(&search, launch->argv[0], launch->argv);
    give_up(result == -ENOENT || result == -ENOTDIR ? EXIT_NOT_FOUND : EXIT_NOT_EXECUTABLE, "run",
            launch->argv[0], result);
}
