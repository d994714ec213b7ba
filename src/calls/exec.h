/* What execve must be given, so that a program and its interpreters are found in the namespace. */
#ifndef OPENSHIM_CALLS_EXEC_H
#define OPENSHIM_CALLS_EXEC_H

#include "run/caller.h"

enum {
    EXEC_PREFIX_LIMIT = 16
};

struct exec_plan {
    bool rewritten;   /* if not, the call can go to the kernel as it was made */
    const char *host; /* else execve this absolute real path */
    /* If there are any, these replace argv[0]: interpreters, their arguments, and the script. */
    const char *prefix[EXEC_PREFIX_LIMIT];
    size_t prefix_count;
};

/*
 * Plans an execveat(dirfd, path, ..., flags), and remembers the virtual name for the new image's
 * /proc/self/exe and comm. Returns 0 or a negative errno. The plan lasts for the scratch scope.
 */
int exec_prepare(struct caller *caller, int dirfd, const char *path, int flags,
                 struct exec_plan *plan);

/* `argv` as the plan wants it, in scratch memory; NULL if there is none. */
char *const *exec_arguments(const struct exec_plan *plan, char *const *argv);

struct exec_search {
    const char *folders; /* PATH, or NULL for the default */
    bool shell_fallback; /* a file of no known format is run by /bin/sh */
    /* Returns only if it fails, with a negative errno. */
    long (*execute)(void *context, const char *path, char *const *argv);
    void *context;
};

/* Finds and runs a program by execvp's rules. */
long exec_search(const struct exec_search *search, const char *file, char *const *argv);

#endif
