/*
 * Findings that only the thread's next call can confirm.
 *
 * A close that gives EBADF is a double-close, or the first step of a loop that closes every
 * number. A file that lands on 0, 1 or 2 is a stdio-reused, unless it is moved away at once. Such
 * a finding is taken with its stack, and then stands or is withdrawn. At levels reject and abort
 * it cannot wait, and counts unless the loop has already shown itself.
 */
#ifndef OPENSHIM_CHECK_HELD_H
#define OPENSHIM_CHECK_HELD_H

#include "report/report.h"

enum {
    HELD_LONGEST_STEP = 16, /* loops that close all skip the few that they keep */
    HELD_LIMIT = 4          /* more from one run of closes would only add to their counts */
};

struct holding {
    /* The latest run of closes, whose numbers keep rising or falling: its last step. */
    const void *site;
    int fd;
    int direction;   /* 0 after the first close */
    unsigned strays; /* how many of its numbers were not open */
    bool unrolled;   /* its steps have had more than one site */
    bool closes_all;

    int squatter; /* 1 + the standard descriptor that a held finding is about, or 0 */
    unsigned count;
    uint32_t tickets[HELD_LIMIT];
};

extern _Thread_local struct holding held;

void held_decide_all(struct caller *caller, bool stands);

static inline void held_decide(struct caller *caller, bool stands)
{
    if (UNLIKELY(held.count))
        held_decide_all(caller, stands);
}

/*
 * Notes a close, and returns whether it continues the run. A compiler that unrolls a loop gives
 * each of its steps a call site of its own.
 */
static ALWAYS_INLINE bool held_note_step(const void *site, int fd)
{
    long step = (long)fd - held.fd;
    int direction = (step > 0) - (step < 0);
    bool same_site = site == held.site;
    bool continues = UNLIKELY(step != 0) && held.site && !held.squatter &&
                     direction != -held.direction &&
                     step * direction <= (same_site ? HELD_LONGEST_STEP : 1);

    held.fd = fd;
    held.site = site;
    if (UNLIKELY(continues)) {
        held.direction = direction;
        held.unrolled |= !same_site;
        return true;
    }
    held.direction = 0;
    held.strays = 0;
    held.unrolled = held.closes_all = false;
    return false;
}

/* close is called. Unless that continues the run, what is held stands. */
void held_note_close(struct caller *caller, int fd);
/* It gave EBADF for a number that no open is known to have made. */
void held_note_stray_close(struct caller *caller);
/* `fd` has been duplicated. */
void held_note_move(struct caller *caller, int fd);
/* In the child of a fork: what is held is the parent's. */
void held_forget(void);

/* For a finding about the close that was noted last. Returns what finding_report() does. */
int held_unless_loop(struct caller *caller, const struct finding *finding);
/* For a finding about the open that has just returned `fd`. */
void held_until_moved(struct caller *caller, int fd, const struct finding *finding);

#endif
