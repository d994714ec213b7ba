/*
 * Lines of JSON on their way from the processes of a run to the collector, through slots in shared
 * memory. Nobody holds anything that others need: a writer that dies costs one slot, until it is
 * taken back, and a collector that dies is noticed.
 */
#ifndef OPENSHIM_REPORT_QUEUE_H
#define OPENSHIM_REPORT_QUEUE_H

#include "report/state.h"

enum message_kind {
    MESSAGE_CALL,     /* needs no source lines; `subject` says whether to print it as well */
    MESSAGE_FAULT,    /* the same, but it gets source lines */
    MESSAGE_FINDING,  /* `subject` is the index of its site */
    MESSAGE_QUESTION, /* is this finding suppressed? `subject` is the memo to answer in */
};

struct message {
    enum message_kind kind;
    uint64_t subject;
    const char *line;
    size_t length;
};

/*
 * False if no collector will read it. Waits for room. For a finding or a question it also waits,
 * a few seconds at most, for the collector to finish: so the text comes in its place among the
 * program's own, and the binaries are still there to be read.
 */
bool queue_send(struct run *run, const struct message *message);
/* Waits in the same way until *word is no longer `value`. False if it still is. */
bool queue_await_change(struct run *run, _Atomic uint32_t *word, uint32_t value);

/* From now until the calling thread ends, it is the collector. It must use no robust mutex. */
void queue_start_reading(struct run *run);
/* Hands over the oldest message, in the order that any one thread sent them. False if none. */
bool queue_receive(struct run *run, void (*take)(const struct message *message, void *context),
                   void *context);
/* Sleeps unless the bell has rung since `doorbell` was read from the queue. */
void queue_sleep(struct run *run, uint32_t doorbell);

#endif
