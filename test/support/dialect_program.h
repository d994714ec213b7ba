/* What programs/dialect_*.c share. */
#ifndef OPENSHIM_TEST_DIALECT_PROGRAM_H
#define OPENSHIM_TEST_DIALECT_PROGRAM_H

#include <errno.h>
#include <openshim/fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define MUST(condition) \
    ((condition)        \
         ? (void)0      \
         : (fprintf(stderr, "line %d: %s (errno %d)\n", __LINE__, #condition, errno), abort()))

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

enum {
    ROUNDS = 100,
    SCANNED_FDS = 32
};

static volatile sig_atomic_t signals;

static inline void count_signal(int number)
{
    (void)number;
    signals++;
}

static inline int wait_for(pid_t child)
{
    int status;

    MUST(child > 0 && waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static inline bool is_open(int fd)
{
    return fcntl(fd, F_GETFD) >= 0;
}

static inline bool is_inherited(int fd)
{
    pid_t child = fork();

    if (child == 0)
        _exit(is_open(fd));
    return wait_for(child) == 1;
}

struct scene {
    const char *name;
    void (*run)(void);
};
#define SCENE(function)                      \
    {                                        \
        .name = #function, .run = (function) \
    }

/* Returns the exit status. */
static inline int play_scene(const struct scene *scenes, size_t count, const char *name)
{
    for (size_t i = 0; name && i < count; i++) {
        if (strcmp(scenes[i].name, name) == 0) {
            scenes[i].run();
            return 0;
        }
    }
    return 2;
}

#endif
