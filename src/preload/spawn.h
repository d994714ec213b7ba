/* What posix_spawn, system and popen share. */
#ifndef OPENSHIM_PRELOAD_SPAWN_H
#define OPENSHIM_PRELOAD_SPAWN_H

#include "base/sys.h"
#include "preload/preload.h"

#include <signal.h>
#include <spawn.h>

/* An element of posix_spawn_file_actions_t.__actions. glibc has only ever added kinds to it. */
struct spawn_action {
    enum {
        SPAWN_CLOSE,
        SPAWN_DUP2,
        SPAWN_OPEN,
        SPAWN_CHDIR,
        SPAWN_FCHDIR,
        SPAWN_CLOSEFROM,
        SPAWN_TCSETPGRP,
        SPAWN_KINDS
    } kind;
    union {
        int fd;
        struct {
            int from, to;
        } dup2;
        struct {
            int fd;
            const char *path;
            int flags;
            mode_t mode;
        } open;
        const char *directory;
    };
};

struct spawn {
    const void *site;
    const char *file;
    bool search;
    char *const *argv, *const *envp;
    const posix_spawnattr_t *attributes; /* or NULL */
    const struct spawn_action *actions;
    int action_count;
};

/*
 * Starts `sh -c command`, with the attributes and actions of `spawn`. Returns its pid or a negative
 * errno. It is no cancellation point.
 */
pid_t spawn_shell(struct spawn spawn, const char *command);
/* Waits for `child` through any signal, and is no cancellation point. Returns its status or -1. */
int spawn_reap(pid_t child);

#endif
