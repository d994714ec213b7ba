#include "cli/launch.h"

#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "cli/cli.h"
#include "cli/collector.h"
#include "cli/launch_parts.h"
#include "namespace/namespace.h"
#include "supervisor/proc.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

bool launch_find_library(char path[PATH_MAX])
{
    /* From the build tree, from bin/, and from OPENSHIM_DYNAMIC_FOLDER. */
    static const char *const places[] = {OPENSHIM_SONAME, (OPENSHIM_BIN_TO_LIB "/" OPENSHIM_SONAME),
                                         "../" OPENSHIM_SONAME};
    char folder_room[PATH_MAX];
    struct text folder = TEXT_IN(folder_room);

    if (path_read_proc_link("/proc/self/exe", &folder) < 0) {
        text_truncate(&folder, 0);
        text_add(&folder, (const char *)getauxval(AT_EXECFN));
    }
    path_pop(&folder);
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        struct text library = text_in(path, PATH_MAX);
        const char *rest = places[i];

        text_add(&library, folder.data);
        for (; strncmp(rest, "../", 3) == 0; rest += 3)
            path_pop(&library);
        path_push_tidy(&library, rest);
        if (!library.cut && sys_access(path, R_OK) == 0)
            return true;
    }
    return false;
}

void launch_remove_scratch(const struct launch *launch)
{
    if (launch->scratch[0])
        cli_remove_tree(launch->scratch);
}

uint64_t launch_pending_signals(char *stack_end)
{
    uint64_t pending = 0;

    if (stack_end)
        stack_end[-1] = 0;
    sys_call(SYS_rt_sigpending, &pending, sizeof pending);
    return pending;
}

void launch_take_signal(siginfo_t *info)
{
    uint64_t all = ~(uint64_t)0;

    *info = (siginfo_t){0};
    while (sys_call(SYS_rt_sigtimedwait, &all, info, NULL, sizeof all) < 0)
        continue;
}

bool launch_asks_to_end(int number)
{
    return number == SIGHUP || number == SIGINT || number == SIGQUIT || number == SIGTERM;
}

/* Keeps our own files off a closed standard descriptor. The program finds it closed again. */
static void fill_standard_descriptors(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            sys_open("/dev/null", O_RDWR, 0);
}

static void build_namespace(struct launch *launch)
{
    SCRATCH_SCOPE;
    const struct config *config = &launch->run->config;
    struct caller caller = call_plain_caller(launch->run);
    char error_room[OPTIONS_ERROR_ROOM];
    struct text error = TEXT_IN(error_room), scratch = TEXT_IN(launch->scratch);
    int result = namespace_build(&caller, environ, &error);
    const char *problem = result < 0 ? error.data : launch_why_unenforceable(config);

    text_add(&scratch, config_get(config, config->scratch));
    if (problem) {
        launch_remove_scratch(launch);
        cli_fail("%s", problem);
    }
}

static void note_inherited(int fd, void *context)
{
    struct launch *launch = context;

    launch->inherited =
        cli_need(reallocarray(launch->inherited, launch->inherited_count + 1, sizeof fd));
    launch->inherited[launch->inherited_count++] = fd;
}

static int become_monitor(void *launch)
{
    launch_monitor(launch);
}

/*
 * The front stays outside Landlock, so a confined monitor must not reach its memory. And another
 * preload would take the two for one process.
 */
static pid_t start_sharing_monitor(struct launch *launch)
{
    static struct launch_news news;
    static _Alignas(16) char stack[COLLECTOR_STACK_SIZE];

    if (namespace_root_is_guarded(&launch->run->config) || getenv("LD_PRELOAD"))
        return -1;
    launch->news = &news;
    launch->before_monitor = launch_pending_signals(stack + sizeof stack);
    return clone(become_monitor, stack + sizeof stack, CLONE_VM | SIGCHLD, launch);
}

static pid_t fork_monitor(struct launch *launch)
{
    pid_t monitor;

    launch->news =
        mmap(NULL, sizeof *launch->news, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    launch->before_monitor = launch_pending_signals(NULL);
    monitor = launch->news == MAP_FAILED ? -1 : fork();
    if (monitor == 0)
        launch_monitor(launch);
    return monitor;
}

void launch(struct run *run, char **argv)
{
    struct launch launch = {.run = run, .argv = argv, .front = getpid()};
    pid_t monitor;

    sys_cookie = run_cookie(run);
    run->monitor = launch.front;
    fill_standard_descriptors();
    proc_each_inherited_fd(note_inherited, &launch);
    if (!launch_find_library(launch.library))
        cli_fail("cannot find " OPENSHIM_SONAME " beside this command, or in " OPENSHIM_BIN_TO_LIB
                 " from there");
    launch.collector = collector_open(run);

    launch.signal_mask = sys_block_signals();
    /* With SIGCHLD ignored there would be no status to wait for. */
    sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &launch.child_action);
    build_namespace(&launch);
    /* If the monitor is killed, the run's processes fall to the front, which ends them. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    launch.first_witness = launch_start_witness(launch.front);
    monitor = start_sharing_monitor(&launch);
    if (monitor < 0)
        monitor = fork_monitor(&launch);
    if (monitor > 0)
        launch_front(&launch, monitor);
    cli_error("cannot start a process: %s", strerror(errno));
    launch_remove_scratch(&launch);
    _exit(EXIT_OPENSHIM);
}
