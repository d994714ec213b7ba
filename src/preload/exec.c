/* The exec family. Whatever environment it is given, the new program joins the run. */
#include "calls/exec.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "check/check.h"
#include "preload/perform.h"
#include "run/ticket.h"

#include <limits.h>
#include <stdarg.h>
#include <unistd.h>

static bool is_readable_list(char *const *list)
{
    for (; list; list++) {
        if (!probe_readable(list, sizeof *list))
            return false;
        if (!*list)
            break;
        if (probe_string(*list, SIZE_MAX) < 0)
            return false;
    }
    return true;
}

static long execute(int dirfd, const char *path, char *const *argv, char *const *envp, int flags,
                    bool rewritten)
{
    const struct next *next = NEXT_ENTRY(execve);

    if (dirfd != AT_FDCWD || flags)
        return sys_call(SYS_execveat, dirfd, path, argv, envp, flags);
    if (!next->foreign)
        return sys_call(SYS_execve, path, argv, envp);
    ((__typeof__(&execve))next->function)(
        rewritten && preload.run->supervised ? perform_marked(path) : path, argv, envp);
    return -errno;
}

static long plan_and_execute(const void *site, int dirfd, const char *path, char *const argv[],
                             char *const envp[], int flags)
{
    SCRATCH_SCOPE;
    struct caller caller = preload_caller(site);
    struct exec_plan plan;
    long error = probe_string(path, PATH_MAX);

    if (error >= 0)
        error = exec_prepare(&caller, dirfd, path, flags, &plan);
    if (error < 0)
        return error;
    if (!is_readable_list(envp) || (plan.rewritten && !is_readable_list(argv)))
        return -EFAULT;
    if (!preload.dormant) {
        check_before_exec(&caller);
        envp = preload_environment(envp);
    }
    if ((!envp && !preload.dormant) ||
        (plan.rewritten && plan.prefix_count && !(argv = exec_arguments(&plan, argv))))
        return -ENOMEM;
    return plan.rewritten ? execute(AT_FDCWD, plan.host, argv, envp, 0, true)
                          : execute(dirfd, path, argv, envp, flags, false);
}

long preload_exec(const void *site, int dirfd, const char *path, char *const argv[],
                  char *const envp[], int flags)
{
    struct run_process *process = preload_caller(site).process;
    struct name_hint own_name = process ? process->hints[HINT_EXE] : (struct name_hint){0};
    long error = plan_and_execute(site, dirfd, path, argv, envp, flags);

    if (process)
        process->hints[HINT_EXE] = own_name;
    return error;
}

struct attempt {
    const void *site;
    char *const *envp;
};

static long attempt_exec(void *context, const char *path, char *const *argv)
{
    const struct attempt *attempt = context;

    return preload_exec(attempt->site, AT_FDCWD, path, argv, attempt->envp, 0);
}

long preload_exec_search(const void *site, const char *file, char *const argv[], char *const envp[],
                         bool shell_fallback)
{
    struct attempt attempt = {site, envp};

    return exec_search(&(struct exec_search){environment_get(environ, "PATH"), shell_fallback,
                                             attempt_exec, &attempt},
                       file, argv);
}

EXPORT int execve(const char *path, char *const argv[], char *const envp[])
{
    return (int)preload_result(preload_exec(CALL_SITE, AT_FDCWD, path, argv, envp, 0));
}

EXPORT int execv(const char *path, char *const argv[])
{
    return (int)preload_result(preload_exec(CALL_SITE, AT_FDCWD, path, argv, environ, 0));
}

EXPORT int execveat(int dirfd, const char *path, char *const argv[], char *const envp[], int flags)
{
    return (int)preload_result(preload_exec(CALL_SITE, dirfd, path, argv, envp, flags));
}

EXPORT int fexecve(int fd, char *const argv[], char *const envp[])
{
    return (int)preload_result(fd < 0 || !argv || !envp
                                   ? -EINVAL
                                   : preload_exec(CALL_SITE, fd, "", argv, envp, AT_EMPTY_PATH));
}

EXPORT int execvpe(const char *file, char *const argv[], char *const envp[])
{
    return (int)preload_result(preload_exec_search(CALL_SITE, file, argv, envp, true));
}

EXPORT int execvp(const char *file, char *const argv[])
{
    return (int)preload_result(preload_exec_search(CALL_SITE, file, argv, environ, true));
}

enum list_form {
    LIST_PATH,
    LIST_PATH_AND_ENVIRONMENT,
    LIST_SEARCH
};

static int exec_list(const void *site, enum list_form form, const char *path, const char *first,
                     va_list rest)
{
    SCRATCH_SCOPE;
    size_t count = 1;
    va_list counting;
    char **argv;

    va_copy(counting, rest);
    for (const char *word = first; word; word = va_arg(counting, const char *))
        count++;
    va_end(counting);
    argv = scratch_get(count * sizeof *argv);
    if (!argv)
        return (int)preload_result(-ENOMEM);
    argv[0] = (char *)first;
    for (size_t i = 1; i < count; i++)
        argv[i] = va_arg(rest, char *);
    if (form == LIST_SEARCH)
        return (int)preload_result(preload_exec_search(site, path, argv, environ, true));
    return (int)preload_result(preload_exec(
        site, AT_FDCWD, path, argv, form == LIST_PATH ? environ : va_arg(rest, char *const *), 0));
}

#define EXEC_LIST(name, form)                                   \
    EXPORT int name(const char *path, const char *first, ...)   \
    {                                                           \
        va_list rest;                                           \
        int result;                                             \
                                                                \
        va_start(rest, first);                                  \
        result = exec_list(CALL_SITE, form, path, first, rest); \
        va_end(rest);                                           \
        return result;                                          \
    }

EXEC_LIST(execl, LIST_PATH)
EXEC_LIST(execle, LIST_PATH_AND_ENVIRONMENT)
EXEC_LIST(execlp, LIST_SEARCH)
