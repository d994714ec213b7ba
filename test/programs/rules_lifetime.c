/* Cases for the Lifetime rules. The file `data` exists. */
#include "support/rules_cases.h"

#include <dirent.h>
#include <mntent.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>

static char byte;

static int open_data(void)
{
    return must(open("data", O_RDWR));
}

static int closed_descriptor(void)
{
    int fd = open_data();

    must(close(fd));
    return fd;
}

static void close_all(int first, int last)
{
    int step = first < last ? 1 : -1;

    for (int fd = first; fd != last + step; fd += step)
        close(fd);
}

/* endmntent is an fclose inside libc, where no wrapper sees it. */
static void close_unseen(int fd)
{
    endmntent(fdopen(fd, "r"));
}

CASE(close_twice)
{
    FAILS(close(closed_descriptor()), EBADF);
}

CASE(close_twice_rejected)
{
    FAILS(close(closed_descriptor()), EINVAL);
}

CASE(close_twice_then_die)
{
    close(closed_descriptor());
    raise(SIGKILL);
}

CASE(close_twice_through_one_helper)
{
    int fd = open_data();

    close_all(fd, fd);
    close_all(fd, fd);
}

CASE(close_an_array_twice)
{
    int first = open_data(), last = (open_data(), open_data());

    close_all(first, last);
    close_all(first, last);
}

CASE(close_a_file_and_a_socket_twice)
{
    int file = open_data(), connection = must(socket(AF_UNIX, SOCK_STREAM, 0));

    for (int round = 0; round < 2; round++) {
        close(file);
        close(connection);
    }
}

CASE(close_a_duplicate_twice)
{
    int copy = must(dup(open_data()));

    close(copy);
    close(copy);
}

CASE(close_a_high_number_twice)
{
    struct rlimit limit;
    int fd;

    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max < 100000 ? limit.rlim_max : 100000;
    setrlimit(RLIMIT_NOFILE, &limit);
    fd = must(dup2(open_data(), (int)limit.rlim_cur - 1));
    close(fd);
    close(fd);
}

CASE(close_after_syscall_close)
{
    int fd = open_data();

    must(syscall(SYS_close, fd));
    close(fd);
}

CASE(close_after_closedir)
{
    int fd = must(open(".", O_RDONLY));

    closedir(fdopendir(fd));
    close(fd);
}

CASE(close_two_streams_of_one_descriptor)
{
    int fd = open_data();
    FILE *in = fdopen(fd, "r"), *out = fdopen(fd, "w");

    fclose(in);
    fclose(out);
}

static void *close_in_thread(void *fd)
{
    close(*(int *)fd);
    return NULL;
}

CASE(close_again_in_a_thread)
{
    int fd = closed_descriptor();
    pthread_t thread;

    pthread_create(&thread, NULL, close_in_thread, &fd);
    pthread_join(thread, NULL);
}

CASE(close_all_upward)
{
    FILE *held = fopen("data", "r");
    int first = open_data(), second = open_data();

    close(first);
    close(second);
    close_all(fileno(held), 255);
}

CASE(close_all_downward)
{
    closed_descriptor();
    close_all(255, 3);
}

CASE(close_all_unrolled)
{
    closed_descriptor();
    close(3);
    close(4);
    close(5);
}

enum {
    LOOPERS = 24 /* more than the run has places for held findings */
};

/* Each child has made its first step before any makes its second. */
static void close_in_many_processes(bool goes_on)
{
    int ready[2], go[2];

    must(pipe(ready) + pipe(go));
    for (int i = 0; i < LOOPERS; i++) {
        if (fork() != 0)
            continue;
        int first = open_data();

        close(first);
        close_all(first, first);
        must(write(ready[1], &byte, 1) + read(go[0], &byte, 1));
        if (goes_on)
            close_all(first + 1, first + 9);
        exit(0);
    }
    for (int i = 0; i < LOOPERS; i++)
        must(read(ready[0], &byte, 1));
    must(write(go[1], (char[LOOPERS]){0}, LOOPERS));
    for (int i = 0; i < LOOPERS; i++)
        await(-1);
}

CASE(close_all_in_many_processes)
{
    close_in_many_processes(true);
}

CASE(close_twice_in_many_processes)
{
    close_in_many_processes(false);
}

CASE(close_all_then_twice)
{
    closed_descriptor();
    close_all(3, 255);
    close_twice();
}

CASE(close_a_pipe_twice)
{
    int fd = closed_descriptor(), ends[2];

    must(pipe(ends));
    assert(ends[0] == fd);
    close(fd);
    FAILS(close(fd), EBADF);
}

CASE(use_a_closed_socket)
{
    int fd = closed_descriptor(), reused = must(socket(AF_UNIX, SOCK_STREAM, 0));

    assert(reused == fd);
    close(fd);
    FAILS(read(fd, &byte, 1), EBADF);
}

/* As a shell does for 3>&-, and again to undo it. */
CASE(close_if_open)
{
    FAILS(fcntl(3, F_GETFD), EBADF);
    close_all(3, 3);
    closed_descriptor();
    close_all(3, 3);
}

CASE(close_in_a_vfork_child)
{
    int fd = open_data();
    pid_t child = vfork();

    if (child == 0) {
        close(fd); /* NOLINT(clang-analyzer-unix.Vfork): programs do, and Linux allows it */
        _exit(0);
    }
    await(child);
    close(fd);
    close(fd);
}

static void *read_forever(void *fd)
{
    read(*(int *)fd, &byte, 1);
    return NULL;
}

CASE(cancel_a_blocked_read)
{
    pthread_t thread;
    int ends[2];
    void *result;

    must(pipe(ends));
    pthread_create(&thread, NULL, read_forever, ends);
    pthread_cancel(thread);
    pthread_join(thread, &result);
    assert(result == PTHREAD_CANCELED);
}

CASE(cancel_the_only_thread)
{
    int fd = open_data();

    pthread_cancel(pthread_self());
    read(fd, &byte, 1);
    abort();
}

CASE(probe_a_closed_descriptor)
{
    int fd = closed_descriptor();
    struct stat st;

    FAILS(fcntl(fd, F_GETFD), EBADF);
    FAILS(fstat(fd, &st), EBADF);
    FAILS(dup(fd), EBADF);
    FAILS(write(fd, "", 0), EBADF);
}

CASE(write_after_close_range)
{
    int fd = open_data();

    must(close_range(fd, ~0U, 0));
    FAILS(write(fd, "x", 1), EBADF);
}

CASE(sync_after_closefrom)
{
    int fd = open_data();

    closefrom(fd);
    FAILS(fsync(fd), EBADF);
}

CASE(close_range_only_sets_cloexec)
{
    int fd = open_data();

    must(close_range(fd, ~0U, CLOSE_RANGE_CLOEXEC));
    close(fd);
    close(fd);
}

CASE(openat_after_close)
{
    FAILS(openat(closed_descriptor(), "data", O_RDONLY), EBADF);
}

CASE(unlinkat_after_close)
{
    FAILS(unlinkat(closed_descriptor(), "data", 0), EBADF);
}

CASE(absolute_openat_after_close)
{
    must(openat(closed_descriptor(), "/", O_RDONLY));
}

CASE(close_what_a_dir_owns)
{
    DIR *directory = opendir(".");

    close(dirfd(directory));
    closedir(directory);
}

CASE(close_what_fdopen_owns)
{
    int ends[2];

    must(pipe(ends));
    assert(fdopen(ends[0], "r"));
    close(ends[0]);
}

CASE(close_owned_rejected)
{
    FILE *file = fopen("data", "r");

    FAILS(close(fileno(file)), EINVAL);
    must(fgetc(file));
}

CASE(close_owned_in_a_child)
{
    FILE *file = fopen("data", "r");
    pid_t child = fork();

    if (child == 0)
        _exit(close(fileno(file)));
    await(child);
}

CASE(close_a_pipe_where_a_stream_was)
{
    int fd = open_data(), ends[2];

    close_unseen(fd);
    must(pipe(ends));
    assert(ends[0] == fd);
    close(fd);
}

CASE(redirect_by_closing)
{
    close(STDOUT_FILENO);
    must(creat("new", 0644));
}

CASE(read_then_write_on_closed_stdin)
{
    close(open("data", O_RDONLY));
    must(creat("new", 0644));
}

CASE(move_off_closed_stdin)
{
    int fd = open_data();

    must(fcntl(fd, F_DUPFD, 3));
    close(fd);
    FAILS(read(STDIN_FILENO, &byte, 1), EBADF);
}

/* As gnulib does. */
CASE(fill_closed_stdin_with_dev_full)
{
    must(open("/dev/full", O_WRONLY));
    FAILS(read(STDIN_FILENO, &byte, 1), EBADF);
}

CASE(print_to_closed_stdout)
{
    must(open("data", O_RDONLY));
    FAILS(write(STDOUT_FILENO, "x", 1), EBADF);
}

CASE(create_on_closed_stdin_rejected)
{
    FAILS(creat("data", 0644), EINVAL);
}

static void leak(int count)
{
    while (count-- > 0)
        open_data();
}

CASE(leak_63)
{
    leak(63);
    must(open("data", O_RDONLY));
}

CASE(leak_64)
{
    leak(64);
}

CASE(leak_until_emfile)
{
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){100, 100});
    while (open("data", O_RDONLY) >= 0)
        ;
    closefrom(3);
}

CASE(leak_only_in_the_parent)
{
    pid_t child;

    leak(100);
    child = fork();
    if (child == 0)
        exit(0);
    await(child);
    closefrom(3);
}

CASE(leak_closed_unseen)
{
    leak(100);
    for (int fd = 3; fd < 103; fd++)
        close_unseen(fd);
}

CASE(pass_on_purpose)
{
    must(fcntl(open_data(), F_SETFD, 0));
    must(dup2(open("data", O_RDONLY | O_CLOEXEC), 9));
    execlp("true", "true", NULL);
}

CASE(leak_through_system)
{
    open_data();
    must(system("true"));
}

int main(void)
{
    return run_chosen_case();
}
