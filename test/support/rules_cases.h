/* The frame of a program whose first argument names one of its cases. */
#ifndef OPENSHIM_TEST_RULES_CASES_H
#define OPENSHIM_TEST_RULES_CASES_H

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* glibc gives a constructor the arguments of main. */
#define CASE(name)                                                                \
    static void name(void);                                                       \
    __attribute__((constructor)) static void choose_##name(int argc, char **argv) \
    {                                                                             \
        if (argc > 1 && strcmp(argv[1], #name) == 0)                              \
            chosen = name;                                                        \
    }                                                                             \
    static void name(void)

/* Fails unless `call` fails with that errno. */
#define FAILS(call, error)                        \
    do {                                          \
        long result = (call);                     \
                                                  \
        assert(result == -1 && errno == (error)); \
    } while (0)

static void (*chosen)(void);

static inline int must(long result)
{
    assert(result >= 0);
    return (int)result;
}

static inline void await(pid_t child)
{
    int status = -1;

    waitpid(child, &status, 0);
    assert(status == 0);
}

static inline int run_chosen_case(void)
{
    assert(chosen);
    chosen();
    return 0;
}

#endif
