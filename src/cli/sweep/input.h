/* A sweep's standard input, which every run must find the same. */
#ifndef OPENSHIM_CLI_SWEEP_INPUT_H
#define OPENSHIM_CLI_SWEEP_INPUT_H

#include "base/base.h"

#include <poll.h>

enum input_kind {
    INPUT_EMPTY,  /* a terminal, /dev/null or nothing */
    INPUT_FILE,   /* each run opens it again */
    INPUT_STREAM, /* recorded as the first run takes it, so that an endless one does no harm */
};

struct input {
    enum input_kind kind;
    off_t start;   /* where a file stood */
    int recording; /* of a stream */
};

struct input input_examine(void);

/* Hands the input to one run. */
struct feed {
    const struct input *input;
    int pipe;     /* the writing end, or -1 */
    off_t sent;   /* how much of the recording */
    bool records; /* at the recording's end, read on in the stream */
    bool starved; /* it is at that end now */
};

/* Returns the descriptor that is to be the run's standard input. */
int feed_start(struct feed *feed, const struct input *input, bool records);
/* What to poll for, before feed_step(). */
struct pollfd feed_wanted(const struct feed *feed);
void feed_step(struct feed *feed);

#endif
