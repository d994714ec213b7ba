/*
 * The runs of a sweep, each under a fresh overlay.
 *
 * A keeper process owns a run's processes and its folder. It is in a session of its own, and
 * clears both away as soon as its socket is closed: so also when the sweep is killed.
 */
#ifndef OPENSHIM_CLI_SWEEP_TRIAL_H
#define OPENSHIM_CLI_SWEEP_TRIAL_H

#include "cli/sweep/input.h"
#include "cli/sweep/panic.h"

#include <limits.h>
#include <signal.h>

enum {
    TRIAL_LIMIT = 256 /* at a time */
};

struct trial_setup {
    struct input input;
    char **options; /* those of `openshim run`, up to a NULL; the overlay is added */
    char **argv;
    const char *fault; /* a --fail rule; NULL for the learning run */
    double timeout;    /* in seconds; 0 for none */
};

struct trial_result {
    int status; /* as from wait() */
    bool timed_out;
    double seconds;
    char records[PATH_MAX]; /* the run's report */
    char upper[PATH_MAX];   /* where its layer holds the files that it wrote */
    char errors[4096];      /* the start of its standard error */
    char panic[PANIC_ROOM]; /* a line of that in which a runtime told of a crash; or empty */
};

struct trial {
    pid_t keeper;
    int socket;
    size_t number; /* as given to trial_start() */
    struct trial_result result;
};

/* From here on, a signal that asks this process to end waits for trial_await(). */
void trials_prepare(void);
void trial_start(const struct trial_setup *setup, size_t number);
/*
 * Returns the next run to end, whose files last until trial_end(). After such a signal it ends all
 * runs instead, and returns NULL.
 */
struct trial *trial_await(void);
/* Returns when the run's processes and files are gone. */
void trial_end(struct trial *trial);
/* Lets such a signal, if there was one, take its course. */
void trials_finish(void);

/* The keeper's main, entered with all signals blocked. The program starts with `mask`. */
_Noreturn void keeper_main(const struct trial_setup *setup, int socket, const sigset_t *mask);

#endif
