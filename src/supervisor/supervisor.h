/*
 * supervisor/: the way in for calls that the library does not see. A seccomp filter sends them
 * here, where they go through the same core. Includes calls/ and all below it.
 *
 * filter.c decides what comes, workers.c receives it, serve.c hands it to the core and answers.
 * When the core wants the call made, perform.c or opening.c makes it, in this process or, through
 * tracee.c, in the caller. landlock.c has the kernel confine writes, and broker.c makes up for
 * where that is stricter than a read-only mount.
 */
#ifndef OPENSHIM_SUPERVISOR_SUPERVISOR_H
#define OPENSHIM_SUPERVISOR_SUPERVISOR_H

#include "run/run.h"

struct listener {
    int fd;
    /* Once a call has been received, only a fatal signal ends its wait. Since Linux 5.19. */
    bool holds_callers;
};

struct supervisor {
    struct run *run;
    struct listener listener;
    int broker;          /* the socket for broker_open(); -1 if writes are not confined */
    const char *library; /* as LD_PRELOAD names it: the loader finds it whatever is mounted there */
    /* Tells the user why a process has been refused something. Any thread may call it. */
    void (*complain)(const char *format, ...) PRINTF_LIKE(1, 2);

    /* Set by supervisor_start(). */
    bool is_privileged; /* so its callers may come to have other credentials */
    uint64_t capabilities, credentials;
    mode_t umask;
};

/* Serves calls on threads of its own until this process ends. Returns 0 or a negative errno. */
int supervisor_start(struct supervisor *supervisor);
/*
 * Looks after calls that take long. The supervisor uses ITIMER_REAL: the process must keep SIGALRM
 * blocked, wait for it, and call this for each. A call too many does no harm.
 */
void supervisor_tick(void);
/* Starts a thread that does so from now on, for when the caller may be held up. */
void supervisor_keep_ticking(void);

#endif
