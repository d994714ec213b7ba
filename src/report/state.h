/* What the processes of a run share about its records. It lies over run->report_state. */
#ifndef OPENSHIM_REPORT_STATE_H
#define OPENSHIM_REPORT_STATE_H

#include "report/draft.h"

enum {
    SITE_LIMIT = 4096,
    SITE_BUCKETS = 2 * SITE_LIMIT,
    MEMO_ENTRIES = 16384,
    TRACED_ENTRIES = 16384,
    QUEUE_SLOTS = 16,
    HELD_FINDINGS = 12,
};

/* One mistake, however often and in however many processes it is made. See sites.h. */
struct site {
    _Atomic uint64_t key;     /* 0 while the entry is free */
    _Atomic uint64_t variant; /* 0 until its first finding */
    _Atomic uint64_t count;
    _Atomic uint32_t variants; /* how many others its call site has had */
    _Atomic uint32_t published;
    uint8_t rule, level;
    char place[94]; /* for the summary */
};

/* See queue.h. */
struct slot {
    _Atomic uint32_t owner;  /* 0, the pid that is filling it, or SLOT_READY */
    _Atomic uint32_t served; /* goes up when the collector has finished with it */
    _Atomic uint32_t awaited;
    uint32_t kind, length;
    uint64_t order, subject;
};

struct queue {
    _Atomic uint32_t reader;   /* a robust futex word; 0 until the collector starts */
    _Atomic uint32_t doorbell; /* goes up with each message */
    _Atomic uint32_t vacancy;  /* goes up with each slot that is freed */
    _Atomic uint32_t reader_sleeps, writers_wait;
    _Atomic uint64_t order;
    struct slot slots[QUEUE_SLOTS];
};

/* A finding that may yet be withdrawn. */
struct held {
    _Atomic uint32_t ticket; /* 0 while the place is free */
    struct draft draft;
};

/* A run without findings touches only the last page, which is near the rest of what it needs. */
struct report_state {
    _Atomic uint16_t site_order[SITE_BUCKETS]; /* 1 + an index into `sites` */
    struct site sites[SITE_BUCKETS];
    _Atomic uint64_t memo[MEMO_ENTRIES];
    _Atomic uint64_t traced[TRACED_ENTRIES]; /* stacks that a record of a call has carried */
    struct held held[HELD_FINDINGS];
    char lines[QUEUE_SLOTS][RECORD_ROOM];

    _Atomic uint32_t site_count;
    _Atomic uint32_t tickets;
    _Atomic bool summarized;
    _Atomic bool report_lost, log_lost;
    /* Findings at sites that there was no room for. */
    _Atomic uint64_t unlisted_errors, unlisted_warnings;
    struct queue queue;
};

_Static_assert(sizeof(struct report_state) <= sizeof((struct run *)0)->report_state,
               "the run has too little room for its records");

static inline struct report_state *report_state(struct run *run)
{
    return (struct report_state *)(void *)(run->report_state + sizeof run->report_state) - 1;
}

#endif
