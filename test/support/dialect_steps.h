/* For programs/dialect_probe.c: what a row of dialect_cases.h does before its open, and after. */
#ifndef OPENSHIM_TEST_DIALECT_STEPS_H
#define OPENSHIM_TEST_DIALECT_STEPS_H

#include "support/dialect_program.h"

#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/time.h>

#define SHOW(...) (snprintf(shown, sizeof shown, __VA_ARGS__), shown)

enum {
    CALL_CREAT = -1,
    CALL_FOPEN = -2,
    LONG_AGO = 1000,
    CLOSED_FD = 50
};

static char shown[512], path[8192], terminal[64];
static int at = AT_FDCWD, held = -1;
static struct rlimit descriptors;

static struct stat status_of(int fd)
{
    struct stat st;

    MUST(fstat(fd, &st) == 0);
    return st;
}

/* Before the open. */

static void before_none(void)
{
}

static void fill_below(int end)
{
    for (int fd = 3; fd < end; fd++)
        MUST(dup2(0, fd) == fd);
}

static void before_fill_63(void)
{
    fill_below(63);
}

static void before_fill_64(void)
{
    fill_below(64);
}

static void before_make_hole(void)
{
    fill_below(10);
    close(5);
    close(7);
}

static void before_exhaust_rlimit(void)
{
    fill_below(20);
    MUST(setrlimit(RLIMIT_NOFILE, &(struct rlimit){20, descriptors.rlim_max}) == 0);
}

static void open_terminal(void)
{
    MUST((held = posix_openpt(O_RDWR | O_NOCTTY)) >= 0 && unlockpt(held) == 0);
    MUST(ptsname_r(held, terminal, sizeof terminal) == 0);
}

static void before_new_session(void)
{
    signal(SIGHUP, SIG_IGN);
    MUST(setsid() > 0);
    open_terminal();
}

static void before_type_ahead(void)
{
    open_terminal();
    MUST(write(held, "x\n", 2) == 2);
}

static void before_age(void)
{
    const struct timeval then[2] = {{LONG_AGO, 0}, {LONG_AGO, 0}};

    MUST(utimes("file", then) == 0 && utimes(".", then) == 0);
}

static void before_hold_shared(void)
{
    MUST(flock(held = open("file", O_RDONLY), LOCK_SH) == 0);
}

static void before_hold_at_end(void)
{
    MUST(lseek(held = open("file", O_RDONLY), 0, SEEK_END) == 5);
}

static void before_hold_reader(void)
{
    int writer;

    MUST((held = open("fifo", O_RDONLY | O_NONBLOCK)) >= 0);
    MUST(write(writer = open("fifo", O_WRONLY), "x", 1) == 1 && close(writer) == 0);
}

static void before_hold_lease(void)
{
    signal(SIGIO, SIG_IGN);
    /* The supervisor may take a moment to close its copy of the descriptor that wrote the file. */
    MUST((held = open("file", O_RDONLY)) >= 0);
    while (fcntl(held, F_SETLEASE, F_RDLCK) < 0)
        MUST(errno == EAGAIN);
}

static void before_interrupt_soon(void)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = count_signal}, NULL);
    /* Again and again, since the first may come before the open. */
    MUST(setitimer(ITIMER_REAL, &(struct itimerval){{0, 30000}, {0, 30000}}, NULL) == 0);
}

static void before_run_program(void)
{
    int input[2], output[2];
    char echo;

    MUST(pipe2(input, O_CLOEXEC) == 0 && pipe2(output, O_CLOEXEC) == 0);
    if (fork() == 0) {
        dup2(input[0], 0);
        dup2(output[1], 1);
        execl("./program", "cat", (char *)NULL);
        _exit(127);
    }
    close(output[1]);
    MUST(write(input[1], "x", 1) == 1 && read(output[0], &echo, 1) == 1);
}

static void before_at_directory(void)
{
    MUST((at = open("dir", O_RDONLY)) >= 0);
}

static void before_at_no_search(void)
{
    MUST((at = open("no-search", O_RDONLY)) >= 0);
}

static void before_at_file(void)
{
    MUST((at = open("file", O_RDONLY)) >= 0);
}

static void before_at_closed(void)
{
    at = CLOSED_FD;
}

/* After it. */

static const char *look_ok(int fd)
{
    return fcntl(fd, F_GETFD) < 0 ? "not open" : "ok";
}

static const char *look_number(int fd)
{
    return SHOW("fd %d", fd);
}

static const char *look_io(int fd)
{
    char byte;
    int read_error = read(fd, &byte, 1) < 0 ? errno : 0;
    int write_error = write(fd, "x", 1) < 0 ? errno : 0;

    if (read_error == EINVAL || write_error == EINVAL)
        return "EINVAL on I/O";
    MUST((!read_error || read_error == EBADF) && (!write_error || write_error == EBADF));
    if (read_error)
        return write_error ? "no I/O" : "writes";
    return write_error ? "reads" : "reads and writes";
}

static const char *look_size(int fd)
{
    return SHOW("%ld bytes", (long)status_of(fd).st_size);
}

static const char *look_kind(int fd)
{
    mode_t mode = status_of(fd).st_mode;

    if (S_ISDIR(mode) || S_ISLNK(mode))
        return S_ISDIR(mode) ? "directory" : "symlink";
    return S_ISFIFO(mode) ? "fifo" : S_ISREG(mode) ? "file" : "other";
}

static const char *look_mode(int fd)
{
    return SHOW("%o", status_of(fd).st_mode & ALLPERMS);
}

static const char *look_owner(int fd)
{
    return status_of(fd).st_uid == geteuid() ? "own" : "foreign";
}

static const char *look_group(int fd)
{
    return status_of(fd).st_gid == getegid() ? "own group" : "other group";
}

static const char *look_name(int fd)
{
    char target[4096] = "";

    MUST(readlink(SHOW("/proc/self/fd/%d", fd), target, sizeof target - 1) > 0);
    return SHOW("%.100s", strrchr(target, '/') + 1);
}

static const char *look_times(int fd)
{
    struct stat directory;

    MUST(stat(".", &directory) == 0);
    return SHOW("file %s, directory %s", status_of(fd).st_mtime == LONG_AGO ? "old" : "new",
                directory.st_mtime == LONG_AGO ? "old" : "new");
}

static const char *look_atime(int fd)
{
    look_io(fd);
    return status_of(fd).st_atime == LONG_AGO ? "atime old" : "atime new";
}

static const char *look_offset(int fd)
{
    return SHOW("at %ld", (long)lseek(fd, 0, SEEK_CUR));
}

static const char *look_far_seek(int fd)
{
    return lseek(fd, (off_t)1 << 33, SEEK_SET) == (off_t)1 << 33 ? "reached" : "refused";
}

static const char *look_appends(int fd)
{
    MUST(lseek(fd, 0, SEEK_SET) == 0 && write(fd, "x", 1) == 1);
    return look_size(fd);
}

static const char *look_unlinked(int fd)
{
    return unlink(path) == 0 && write(fd, "x", 1) == 1 ? "usable" : "unusable";
}

static const char *look_queued(int fd)
{
    int count;

    MUST(ioctl(fd, FIONREAD, &count) == 0);
    return SHOW("%d queued", count);
}

static const char *look_nonblock(int fd)
{
    return fcntl(fd, F_GETFL) & O_NONBLOCK ? "kept" : "dropped";
}

static const char *look_direct(int fd)
{
    look_io(fd);
    return fcntl(fd, F_GETFL) & O_DIRECT ? "direct" : "buffered";
}

static const char *look_alt_io(int fd)
{
    return fcntl(fd, F_GETFL) & O_ALT_IO ? "remembered" : "forgotten";
}

static const char *look_synchronous(int fd)
{
    int flags = fcntl(fd, F_GETFL) & O_SYNC;

    return flags == O_SYNC ? "O_SYNC" : flags == O_DSYNC ? "O_DSYNC" : "neither";
}

static const char *look_cloexec(int fd)
{
    return fcntl(fd, F_GETFD) & FD_CLOEXEC ? "closes" : "stays open";
}

static const char *look_controlling(int fd)
{
    pid_t session;

    return ioctl(fd, TIOCGSID, &session) == 0 ? "controlling" : "not controlling";
}

static const char *look_async(int fd)
{
    int writer = open("fifo", O_WRONLY);

    signal(SIGIO, count_signal);
    MUST(fcntl(fd, F_SETOWN, getpid()) == 0 && write(writer, "x", 1) == 1);
    if (signals)
        return "armed";
    MUST(fcntl(fd, F_SETFL, O_ASYNC) == 0 && write(writer, "x", 1) == 1);
    return signals ? "armed by F_SETFL" : "stuck";
}

static const char *look_broken_write(int fd)
{
    signal(SIGPIPE, count_signal);
    close(held);
    MUST(write(fd, "x", 1) < 0 && errno == EPIPE);
    return signals ? "SIGPIPE" : "EPIPE";
}

static const char *look_search(int fd)
{
    return openat(fd, "inner", O_RDONLY) >= 0 ? "finds inner" : strerrorname_np(errno);
}

static const char *look_in_child(int fd)
{
    return is_inherited(fd) ? "inherited" : "closed";
}

static const char *look_runs(int fd)
{
    pid_t child = fork();

    if (child == 0) {
        fexecve(fd, (char *[]){"cat", "/dev/null", NULL}, environ);
        _exit(127);
    }
    return wait_for(child) == 0 ? "runs" : "does not run";
}

static const char *lock_on(const char *name)
{
    int other = open(name, O_RDONLY);
    const char *state = flock(other, LOCK_EX | LOCK_NB) == 0   ? "unlocked"
                        : flock(other, LOCK_SH | LOCK_NB) == 0 ? "shared"
                                                               : "exclusive";

    /* By hand, since the supervisor's copy of the descriptor may outlast the close. */
    MUST(flock(other, LOCK_UN) == 0 && close(other) == 0);
    return state;
}

static const char *look_lock(int fd)
{
    const char *state = lock_on(path);

    flock(fd, LOCK_UN);
    return state;
}

#endif
