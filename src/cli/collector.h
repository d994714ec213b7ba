/* The launcher's end of a run's records: adds source lines, prints the text, writes the report. */
#ifndef OPENSHIM_CLI_COLLECTOR_H
#define OPENSHIM_CLI_COLLECTOR_H

#include "run/run.h"

struct collector;

/* The stack that a thread needs to take records: libdw keeps large tables there. */
enum {
    COLLECTOR_STACK_SIZE = 2 << 20
};

/* Creates the --report and --log files, or fails with 125. Starts no thread yet. */
struct collector *collector_open(struct run *run);
/* In the monitor: starts the thread that takes records as they come. */
void collector_start(struct collector *collector);

struct collector_totals {
    unsigned long errors; /* findings of level error or above */
    bool lost_output;     /* the report or the log could not be written, which has been said */
};

/*
 * The program has ended: takes what is left, and writes the summary and the unmatched faults.
 * Later records, from a daemon, still go to --report and --log, but not to standard error.
 */
struct collector_totals collector_summarize(struct collector *collector);
/* The last process has ended: takes what is left. The caller must exit next. */
void collector_close(struct collector *collector);

#endif
