/* The process that makes one run of a sweep, times it, and leaves nothing of it behind. */
#include "base/errors.h"
#include "base/path.h"
#include "cli/cli.h"
#include "cli/launch.h"
#include "cli/sweep/panic.h"
#include "cli/sweep/trial.h"
#include "overlay/layer.h"
#include "supervisor/proc.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    FOLDER_ROOM = PATH_MAX - 64
};

/* Static, because cli_fail() has to clear up too. */
static struct {
    pid_t pid, launcher;
    char folder[FOLDER_ROOM];
} kept;

enum watch {
    WATCH_SWEEP,
    WATCH_CHILDREN,
    WATCH_INPUT,
    WATCH_OUTPUT,
    WATCH_ERRORS,
    WATCH_COUNT
};

struct keeper {
    const struct trial_setup *setup;
    struct feed feed;
    struct pollfd watched[WATCH_COUNT];
    struct panic_watch panic;
    struct trial_result result;
};

static void kill_child(pid_t child, void *killed)
{
    if (kill(child, SIGKILL) == 0)
        *(bool *)killed = true;
}

/* As a subreaper this process inherits each generation in turn, whatever session it went to. */
static void kill_run(void)
{
    bool killed = true;

    if (kept.launcher > 0)
        kill(-kept.launcher, SIGKILL);
    kept.launcher = 0;
    while (killed) {
        killed = false;
        proc_each_child(kept.pid, kill_child, &killed);
        for (int wait = killed ? 0 : WNOHANG; waitpid(-1, NULL, __WALL | wait) > 0; wait = WNOHANG)
            killed = true;
    }
}

static void clear_up(void)
{
    int error;

    if (getpid() != kept.pid)
        return;
    kill_run();
    error = cli_remove_tree(kept.folder);
    if (error)
        cli_error("cannot remove %s: %s", kept.folder, error_text(-error));
}

static void make_folder(void)
{
    const char *wanted = getenv("TMPDIR");
    char parent[PATH_MAX];
    struct text folder = TEXT_IN(kept.folder);

    if (!wanted || !*wanted)
        wanted = "/tmp";
    if (realpath(wanted, parent)) {
        text_add(&folder, parent);
        path_push_tidy(&folder, "openshim-sweep-XXXXXX");
        errno = ENAMETOOLONG;
    }
    if (folder.length == 0 || folder.cut || !mkdtemp(kept.folder))
        cli_fail("cannot make a folder in %s: %s", wanted, error_text(errno));
    atexit(clear_up);
}

static char *in_folder(char path[PATH_MAX], const char *name)
{
    snprintf(path, PATH_MAX, "%s/%s", kept.folder, name);
    return path;
}

static void apply_words(struct config *config, const char *const *words)
{
    char error[OPTIONS_ERROR_ROOM];
    struct parser parser = {.config = config, .launcher = true, .error = TEXT_IN(error)};
    int count = 0;

    while (words[count])
        count++;
    if (options_parse_words(&parser, count, (char *const *)words) < 0)
        cli_fail("%s", error);
}

/* The overlay comes first, so that the user's mounts lie on top of it. */
static _Noreturn void become_launcher(const struct keeper *keeper, const sigset_t *mask)
{
    struct run *run = cli_need(run_create(0));
    char layer[PATH_MAX], scratch[PATH_MAX];
    struct rlimit core;

    setpgid(0, 0);
    sigprocmask(SIG_SETMASK, mask, NULL);
    /* Crashes are expected, and the kernel would write their cores past the overlay. */
    if (getrlimit(RLIMIT_CORE, &core) == 0)
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, core.rlim_max});
    mkdir(in_folder(scratch, "scratch"), 0700);
    apply_words(&run->config, (const char *[]){"--overlay", "/", in_folder(layer, "layer"), NULL});
    apply_words(&run->config, (const char *const *)keeper->setup->options);
    apply_words(&run->config,
                (const char *[]){"--scratch", scratch, "--report", keeper->result.records,
                                 "--trace", "--trace-stacks", "--log", "/dev/null", NULL});
    apply_words(&run->config, (const char *[]){"--rule", "crash-on-error=error", "--rule",
                                               "use-of-failed-open=error", NULL});
    if (keeper->setup->fault)
        apply_words(&run->config, (const char *[]){"--fail", keeper->setup->fault, NULL});
    launch(run, keeper->setup->argv);
}

/* Output goes to a pipe, because tar and others do less work for /dev/null. */
static int watch_pipe(struct keeper *keeper, enum watch watch)
{
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) < 0)
        cli_fail("cannot make a pipe: %s", error_text(errno));
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    keeper->watched[watch] = (struct pollfd){.fd = ends[0], .events = POLLIN};
    return ends[1];
}

static void start_run(struct keeper *keeper, const sigset_t *mask)
{
    int standard[] = {feed_start(&keeper->feed, &keeper->setup->input, !keeper->setup->fault),
                      watch_pipe(keeper, WATCH_OUTPUT), watch_pipe(keeper, WATCH_ERRORS)};

    kept.launcher = fork();
    if (kept.launcher < 0)
        cli_fail("cannot start a run: %s", error_text(errno));
    for (int fd = 0; fd < (int)COUNT_OF(standard); fd++) {
        if (kept.launcher == 0)
            dup2(standard[fd], fd);
        close(standard[fd]);
    }
    if (kept.launcher > 0)
        return;
    for (int watch = 0; watch < WATCH_COUNT; watch++)
        if (watch != WATCH_INPUT)
            close(keeper->watched[watch].fd);
    if (keeper->feed.pipe >= 0)
        close(keeper->feed.pipe);
    become_launcher(keeper, mask);
}

static void drain(struct keeper *keeper, enum watch watch)
{
    static char bytes[65536];
    struct pollfd *watched = &keeper->watched[watch];
    char *errors = keeper->result.errors;
    struct text kept_errors = {errors, strlen(errors), sizeof keeper->result.errors, false};
    ssize_t size = watched->fd < 0 ? -1 : read(watched->fd, bytes, sizeof bytes);

    if (size == 0)
        watched->fd = -1;
    if (size > 0 && watch == WATCH_ERRORS) {
        text_add_bytes(&kept_errors, bytes, (size_t)size);
        panic_watch_read(&keeper->panic, bytes, (size_t)size);
    }
}

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Waits for something to do, and does it. Exits if the sweep has lost interest. */
static void serve(struct keeper *keeper, int milliseconds)
{
    struct pollfd *watched = keeper->watched;
    struct signalfd_siginfo child;

    watched[WATCH_INPUT] = feed_wanted(&keeper->feed);
    if (poll(watched, WATCH_COUNT, milliseconds) <= 0)
        return;
    if (watched[WATCH_SWEEP].revents)
        exit(0);
    if (watched[WATCH_CHILDREN].revents &&
        read(watched[WATCH_CHILDREN].fd, &child, sizeof child) < 0)
        cli_fail("cannot wait for a run: %s", error_text(errno));
    if (watched[WATCH_INPUT].revents)
        feed_step(&keeper->feed);
    for (enum watch watch = WATCH_OUTPUT; watch <= WATCH_ERRORS; watch++)
        if (watched[watch].revents)
            drain(keeper, watch);
}

static void see_run_through(struct keeper *keeper)
{
    struct trial_result *result = &keeper->result;
    double start = now(), timeout = keeper->setup->timeout;

    while (waitpid(kept.launcher, &result->status, WNOHANG) == 0) {
        double left = start + timeout - now();

        result->timed_out = timeout > 0 && left <= 0;
        if (result->timed_out)
            break;
        serve(keeper, timeout > 0 ? (int)(left * 1000) + 1 : -1);
    }
    result->seconds = now() - start;
    /* Once it has been reaped, its number may be another's. */
    if (!result->timed_out)
        kept.launcher = 0;
    kill_run();
    drain(keeper, WATCH_ERRORS);
    panic_watch_end(&keeper->panic, result->panic);
}

static int watch_children(void)
{
    sigset_t set;
    int fd;

    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    fd = signalfd(-1, &set, SFD_CLOEXEC);
    if (fd < 0 || prctl(PR_SET_CHILD_SUBREAPER, 1) < 0)
        cli_fail("cannot watch a run's processes: %s", error_text(errno));
    return fd;
}

void keeper_main(const struct trial_setup *setup, int socket, const sigset_t *mask)
{
    static struct keeper keeper;
    char nothing;

    setsid();
    kept.pid = getpid();
    keeper.setup = setup;
    keeper.watched[WATCH_SWEEP] = (struct pollfd){.fd = socket, .events = POLLIN};
    keeper.watched[WATCH_CHILDREN] = (struct pollfd){.fd = watch_children(), .events = POLLIN};
    make_folder();
    in_folder(keeper.result.records, "records");
    in_folder(keeper.result.upper, "layer/" LAYER_UPPER);

    start_run(&keeper, mask);
    see_run_through(&keeper);
    if (send(socket, &keeper.result, sizeof keeper.result, MSG_NOSIGNAL) > 0)
        recv(socket, &nothing, sizeof nothing, 0);
    exit(0);
}
