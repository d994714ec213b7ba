/* For a test program that acts out one of several scenarios, and prints what it observes. */
#ifndef OPENSHIM_TEST_SCENARIO_H
#define OPENSHIM_TEST_SCENARIO_H

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

struct scenario {
    const char *name;
    void (*act)(void);
};
#define SCENARIO(function)  \
    {                       \
#function, function \
    }

/* Prints a call that returns a negative number and sets errno when it fails. */
#define SHOW(call) show_call(#call, (errno = 0, (long)(call)))
/* The same for one that returns NULL. */
#define SHOW_POINTER(call) show_call(#call, (errno = 0, (call) ? 0 : -1))

static inline long show_call(const char *call, long result)
{
    if (result < 0)
        printf("%s = %s\n", call, errno ? strerrorname_np(errno) : "-1");
    else
        printf("%s = %ld\n", call, result);
    return result;
}

/* The absolute path of a file in the directory $V. It lasts until the fourth call from now. */
static inline char *in_tree(const char *name)
{
    static char paths[4][PATH_MAX];
    static int turn;
    char *path = paths[turn++ % COUNT(paths)];

    snprintf(path, PATH_MAX, "%s/%s", getenv("V"), name);
    return path;
}

static inline int act_scenario(const struct scenario *scenarios, int count, const char *name)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (int i = 0; name && i < count; i++) {
        if (strcmp(scenarios[i].name, name) == 0) {
            scenarios[i].act();
            return 0;
        }
    }
    fputs("no such scenario\n", stderr);
    return 2;
}

#endif
