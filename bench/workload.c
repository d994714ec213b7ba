/*
 * What the benchmark times: workload OPERATION ARGUMENT...
 *
 * For each count that it reads, it does the operation that many times and prints the nanoseconds
 * that they took, and its pid. It stays alive in between, so that its batches can alternate with
 * its rivals'. A call that fails ends it: a tool that does not map the path must not look fast.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    EXIT_NOT_FOUND = 3,
    FILES_PER_FOLDER = 100
};

static char **arguments;

static long must(long result, const char *what)
{
    int error = errno;

    if (result >= 0)
        return result;
    fprintf(stderr, "workload: %s: %s\n", what, strerror(error));
    exit(error == ENOENT ? EXIT_NOT_FOUND : EXIT_FAILURE);
}

static void open_path(const char *path, long count)
{
    while (count-- > 0)
        close((int)must(open(path, O_RDONLY), path));
}

static void open_and_close(long count)
{
    open_path(arguments[0], count);
}

static void *open_second_path(void *count)
{
    open_path(arguments[1], *(long *)count);
    return NULL;
}

static void open_in_two_threads(long count)
{
    pthread_t thread;

    errno = pthread_create(&thread, NULL, open_second_path, &count);
    must(-errno, "pthread_create");
    open_and_close(count);
    pthread_join(thread, NULL);
}

static void stat_path(long count)
{
    struct stat st;

    while (count-- > 0)
        must(stat(arguments[0], &st), arguments[0]);
}

static void fopen_and_fclose(long count)
{
    while (count-- > 0) {
        FILE *file = fopen(arguments[0], "r");

        must(file ? fclose(file) : -1, arguments[0]);
    }
}

static void read_whole_file(long count)
{
    char block[4096];

    while (count-- > 0) {
        int fd = (int)must(open(arguments[0], O_RDONLY), arguments[0]);

        must(read(fd, block, sizeof block), "read");
        close(fd);
    }
}

static void move_bytes(long count, bool writing)
{
    int fd = (int)must(open(arguments[0], O_RDWR), arguments[0]);
    char byte = 'x';

    for (long i = 1; i <= count; i++) {
        must(writing ? write(fd, &byte, 1) : read(fd, &byte, 1), "one byte");
        if (i % 4096 == 0)
            lseek(fd, 0, SEEK_SET);
    }
    close(fd);
}

static void read_bytes(long count)
{
    move_bytes(count, false);
}

static void write_bytes(long count)
{
    move_bytes(count, true);
}

static void expect_exit(pid_t child, long wanted)
{
    int status = 0;

    must(waitpid(child, &status, 0), "waitpid");
    if (WIFEXITED(status) && WEXITSTATUS(status) == wanted)
        return;
    fprintf(stderr, "workload: a child ended with wait status %#x\n", (unsigned)status);
    exit(EXIT_FAILURE);
}

static void open_in_children(long count)
{
    while (count-- > 0) {
        pid_t child = (pid_t)must(fork(), "fork");

        if (child == 0) {
            open_and_close(1);
            _exit(0);
        }
        expect_exit(child, 0);
    }
}

/* STATUS [NAME=VALUE]... PROGRAM [ARG]... */
static void run_command(long count)
{
    char **words = arguments + 1;
    posix_spawn_file_actions_t actions;
    pid_t child;

    for (; strchr(*words, '='); words++)
        putenv(*words);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDWR, 0);
    posix_spawn_file_actions_adddup2(&actions, STDIN_FILENO, STDOUT_FILENO);
    while (count-- > 0) {
        errno = posix_spawnp(&child, *words, &actions, NULL, words, environ);
        must(-errno, *words);
        expect_exit(child, strtol(arguments[0], NULL, 10));
    }
    posix_spawn_file_actions_destroy(&actions);
}

static const char *numbered(long number, const char *suffix)
{
    static char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%ld/%ld%s", arguments[0], number / FILES_PER_FOLDER, number,
             suffix);
    return path;
}

static void append_line(const char *path)
{
    int fd = (int)must(open(path, O_WRONLY | O_CREAT | O_APPEND, 0644), path);

    must(write(fd, "line\n", 5), path);
    close(fd);
}

static void make_files(long count)
{
    char folder[PATH_MAX];

    for (long i = 0; i < count; i++) {
        snprintf(folder, sizeof folder, "%s/%ld", arguments[0], i / FILES_PER_FOLDER);
        if (i % FILES_PER_FOLDER == 0)
            must(mkdir(folder, 0755), folder);
        append_line(numbered(i, ""));
    }
}

/* In what make_files() made: deletes, modifies and adds a file, in turn. */
static void change_files(long count)
{
    for (long i = 0; i < count; i++) {
        if (i % 3 == 0)
            must(unlink(numbered(i, "")), "unlink");
        else
            append_line(numbered(i, i % 3 == 1 ? "" : ".new"));
    }
}

static const struct operation {
    const char *name;
    void (*repeat)(long count);
    int arguments;
} operations[] = {
    {"open", open_and_close, 1},   {"threads", open_in_two_threads, 2},
    {"stat", stat_path, 1},        {"fopen", fopen_and_fclose, 1},
    {"whole", read_whole_file, 1}, {"read", read_bytes, 1},
    {"write", write_bytes, 1},     {"children", open_in_children, 1},
    {"command", run_command, 2},   {"make", make_files, 1},
    {"change", change_files, 1},
};

static long nanoseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

static void serve(const struct operation *operation)
{
    char line[32];

    while (fgets(line, sizeof line, stdin)) {
        long count = strtol(line, NULL, 10), start = nanoseconds(), took;

        operation->repeat(count);
        took = nanoseconds() - start;
        printf("%ld %d\n", took, getpid());
        fflush(stdout);
    }
}

int main(int argc, char **argv)
{
    for (size_t i = 0; i < sizeof operations / sizeof *operations; i++) {
        if (argc >= 2 + operations[i].arguments && strcmp(argv[1], operations[i].name) == 0) {
            arguments = argv + 2;
            serve(&operations[i]);
            return 0;
        }
    }
    fputs("usage: workload OPERATION ARGUMENT...\n", stderr);
    return 2;
}
