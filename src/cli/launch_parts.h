/*
 * The three processes of a launch.
 *
 *   front      what the user started. It stands in for the program towards the shell: it passes
 *              signals on, stops when the program stops, and ends as the program ended.
 *   monitor    its child, in a session of its own. It runs the collector and the supervisor, adopts
 *              the run's orphans so that it stays everybody's ancestor, and ends after the last.
 *   program    the monitor's child, in the front's process group.
 *
 * The front and the monitor keep every signal blocked, and take them by waiting.
 *
 * A fork would be a quarter of a short run's time, so the two usually share their memory. libc's
 * state, errno and the scratch scope are then the monitor's. The front makes its calls through the
 * gate, and uses scratch memory only once the monitor is dead. Even then it must not use malloc or
 * a stream, whose lock the monitor may have died with.
 */
#ifndef OPENSHIM_CLI_LAUNCH_PARTS_H
#define OPENSHIM_CLI_LAUNCH_PARTS_H

#include "supervisor/supervisor.h"

#include <limits.h>
#include <signal.h>

/* The monitor's news, in memory that only the front shares. SIGCHLD says that there is some. */
struct launch_news {
    _Atomic pid_t program;   /* 0 until it starts, -1 once it has ended */
    _Atomic int stop_signal; /* while the program is stopped */
    _Atomic int status;      /* as from wait(): how the front is to end */
    _Atomic bool status_known;
    _Atomic bool daemons_remain; /* so the front must not wait for the monitor */
    /* The one item from the front: the signals that its former witnesses have had. */
    _Atomic uint64_t witnessed;
};

struct launch {
    struct run *run;
    char **argv;
    struct collector *collector;
    struct launch_news *news;
    pid_t front, first_witness;
    uint64_t before_monitor; /* the signals that the front had by then */
    /* The descriptors that the user passed, which the front and the monitor must not keep. */
    int *inherited;
    size_t inherited_count;
    char library[PATH_MAX]; /* as LD_PRELOAD is to name it */
    /* A copy of config->scratch, which the program could overwrite. */
    char scratch[PATH_MAX];
    /* As the launcher inherited them, and the program is to. */
    uint64_t signal_mask;
    struct sigaction child_action;

    bool is_filtered;
    struct supervisor supervisor;
};

/* An idle member of the process group, in which the signals that are sent to that stay pending. */
pid_t launch_start_witness(pid_t front);
_Noreturn void launch_front(const struct launch *launch, pid_t monitor);
_Noreturn void launch_monitor(struct launch *launch);
/* Turns a process that borrows the monitor's memory into the program, or says why not and exits. */
_Noreturn void launch_program(struct launch *launch);

/* Why --enforce cannot be honoured with these options on any system, or NULL. */
const char *launch_why_unenforceable(const struct config *config);
/* Where the system does not allow one of these, it warns; or with --enforce, exits. */
void launch_confine(const struct config *config);
/* From then on, a path call without the cookie waits until launch_supervise() has been called. */
void launch_load_filter(struct launch *launch);
void launch_supervise(struct launch *launch);

/* The real path of the library that belongs to this launcher. False if there is none. */
bool launch_find_library(char path[PATH_MAX]);
void launch_remove_scratch(const struct launch *launch);
/*
 * The signals that a child will have missed. Call it right before the child is made, with the end
 * of its stack if it has its own: a page fault in between would leave time for more.
 */
uint64_t launch_pending_signals(char *stack_end);
/* Waits for any signal. */
void launch_take_signal(siginfo_t *info);
/* Whether a signal is one of those by which users ask a program to end. */
bool launch_asks_to_end(int number);

#endif
