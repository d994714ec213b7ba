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

#include <paths.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#define DEFAULT_SEARCH_PATH "/bin:/usr/bin"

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

static size_t count_words(char *const *words)
{
    size_t count = 0;

    while (words[count])
        count++;
    return count;
}

/* `first`, then all of `rest`, in scratch memory; or NULL. */
static char **join_words(const char *const *first, size_t first_count, char *const *rest)
{
    size_t rest_size = (count_words(rest) + 1) * sizeof *rest;
    char **words = scratch_get(first_count * sizeof *first + rest_size);

    if (words) {
        memcpy(words, first, first_count * sizeof *first);
        memcpy(words + first_count, rest, rest_size);
    }
    return words;
}

static long call_in_namespace(struct caller *caller, long nr, const void *first, long second)
{
    struct call call = {.spec = call_find(nr), .args = {(long)first, second}};

    return call_run(caller, &call);
}

/* The environment with PWD set to the virtual working directory, or NULL. */
static char **environment_with_pwd(struct caller *caller)
{
    static const char name[] = "PWD=";
    char *variable = scratch_get(PATH_ROOM), **environment;
    size_t kept = 1;

    if (!variable)
        return NULL;
    if (call_in_namespace(caller, SYS_getcwd, stpcpy(variable, name), PATH_ROOM - sizeof name) < 0)
        return environ;
    environment = join_words(&(const char *){variable}, 1, environ);
    if (!environment)
        return NULL;
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, name, sizeof name - 1) != 0)
            environment[kept++] = *entry;
    environment[kept] = NULL;
    return environment;
}

/* Returns the environment that goes with the directory, or NULL. */
static char **enter_directory(struct caller *caller)
{
    const struct config *config = caller->config;
    const char *wanted = config_get(config, config->chdir);
    char here[PATH_MAX];
    long result;

    if (!*wanted) {
        /* A mount over the working directory is to take effect. If none leads there, stay. */
        if (config->maps_paths && sys_call(SYS_getcwd, here, sizeof here) > 0 && here[0] == '/')
            call_in_namespace(caller, SYS_chdir, here, 0);
        return environ;
    }
    result = call_in_namespace(caller, SYS_chdir, wanted, 0);
    if (result < 0)
        give_up(EXIT_OPENSHIM, "change directory to", wanted, result);
    return environment_with_pwd(caller);
}

static long execute(struct start *start, const char *path, char **argv)
{
    struct exec_plan plan;
    long result = exec_prepare(&start->caller, AT_FDCWD, path, 0, &plan);

    if (result < 0)
        return result;
    if (plan.rewritten && plan.prefix_count > 0)
        argv = join_words(plan.prefix, plan.prefix_count, argv + 1);
    if (!argv)
        return -ENOMEM;
    sys_restore_signals(&start->launch->signal_mask);
    return sys_call(SYS_execve, plan.rewritten ? plan.host : path, argv, start->environment);
}

/* As execvp does, this hands a file of no known format to the shell. */
static long execute_file(struct start *start, const char *path)
{
    SCRATCH_SCOPE;
    char **argv = start->launch->argv;
    long result = execute(start, path, argv);

    if (result != -ENOEXEC)
        return result;
    argv = join_words((const char *[]){_PATH_BSHELL, path}, 2, argv + 1);
    return argv ? execute(start, _PATH_BSHELL, argv) : -ENOMEM;
}

static bool search_goes_on(long result)
{
    return result == -ENOENT || result == -ENOTDIR || result == -EACCES || result == -ESTALE ||
           result == -ENODEV || result == -ETIMEDOUT || result == -ENAMETOOLONG;
}

static long search_and_execute(struct start *start, const char *name)
{
    const char *folder = environment_get(environ, "PATH");
    struct text path = text_in_scratch(PATH_ROOM);
    bool denied = false;

    if (!*name || strchr(name, '/'))
        return execute_file(start, name);
    for (folder = folder ? folder : DEFAULT_SEARCH_PATH;; folder++) {
        size_t length = strcspn(folder, ":");
        long result;

        text_truncate(&path, 0);
        text_addf(&path, "%.*s%s%s", (int)length, folder, length ? "/" : "", name);
        result = path.cut ? -ENAMETOOLONG : execute_file(start, path.data);
        if (!search_goes_on(result))
            return result;
        denied |= result == -EACCES;
        folder += length;
        if (!*folder)
            return denied ? -EACCES : -ENOENT;
    }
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
        result = search_and_execute(&start, launch->argv[0]);
    give_up(result == -ENOENT ? EXIT_NOT_FOUND : EXIT_NOT_EXECUTABLE, "run", launch->argv[0],
            result);
}
