/*
 * Making system calls in the caller itself.
 *
 * The answer to a notification cannot change a call's arguments. So the thread is seized with
 * ptrace, stepped back over its system-call instruction as often as needed, and let go with its
 * own registers and a result of our choosing. Nothing stays traced between calls.
 *
 * A tracee belongs to the thread that seized it. Functions return a negative errno; -ESRCH when
 * the tracee has died.
 */
#ifndef OPENSHIM_SUPERVISOR_TRACEE_H
#define OPENSHIM_SUPERVISOR_TRACEE_H

#include "supervisor/arch.h"

enum tracee_state {
    TRACEE_FREE, /* its notification is still to be answered */
    TRACEE_HELD, /* stopped, with its signals blocked */
    TRACEE_GONE, /* running on, and owed nothing more */
    TRACEE_DEAD, /* its parent learns of that when the thread that seized it ends */
};

enum {
    /* What may be taken from below a stack pointer. A goroutine's stack has little to spare. */
    TRACEE_STACK_LOAN = 256
};

struct tracee {
    enum tracee_state state;
    const struct seccomp_notif *notice;
    pid_t tid;
    bool interrupted; /* a signal ended a call, which therefore returned -EINTR */
    uint64_t signal_mask;
    struct user_regs_struct registers;
};

/* Some of the tracee's memory, for the arguments of a call. */
struct loan {
    uint64_t address;
    size_t size;
    bool is_mapped; /* else it is from the stack, and `saved` is what was there */
    char saved[TRACEE_STACK_LOAN];
};

/* Answers the notification and holds its thread. If that is refused the tracee stays free. */
int tracee_seize(struct tracee *tracee, int listener, const struct seccomp_notif *notice);
/* Makes a call with exactly these arguments. After an exec that succeeds, the tracee is gone. */
long tracee_call(struct tracee *tracee, long nr, const long args[6]);

/* One loan at a time. */
int tracee_borrow(struct tracee *tracee, size_t size, struct loan *loan);
void tracee_repay(struct tracee *tracee, const struct loan *loan);

/* Each lets it go: with a result for its own call, or to make that call afresh. */
void tracee_release(struct tracee *tracee, long result);
void tracee_restart(struct tracee *tracee);

#endif
