/* What a sweep keeps of a run's records. It grows with the call sites, not with the opens. */
#ifndef OPENSHIM_CLI_SWEEP_TRACE_H
#define OPENSHIM_CLI_SWEEP_TRACE_H

#include "cli/records.h"

/* The opens, or the closes, that have one stack. */
struct trace_site {
    uint64_t hash;
    uint64_t opens;
    size_t left_open;          /* descriptors that processes still had when they ended */
    struct record *first;      /* it has the stack */
    struct trace_site *closer; /* where the first of its descriptors was closed; or NULL */
    bool planned[2];           /* for the caller */
};

struct trace_record {
    struct record *record;
    struct trace_site *site; /* of a `left-open` record: where the descriptor came from */
    struct trace_record *next;
};

struct trace {
    /* Set these first. */
    const char *fault_rule; /* the one whose fault is of interest, or NULL */
    void (*opened)(const struct record *open, struct trace_site *site, void *context); /* or NULL */
    void *context;

    struct record *fault; /* NULL if the run never came to it */
    /* What the process that met the fault did afterwards. */
    bool opened_more, wrote_same_file;
    struct trace_record *survivors; /* opened before the fault, and never closed */

    struct trace_record *findings;
    void *sites, *descriptors; /* tsearch() trees */
};

/* Fails with 125 if the report cannot be read. */
void trace_read(struct trace *trace, const char *path);
/* NULL if the run made no open there. */
const struct trace_site *trace_find_site(const struct trace *trace, uint64_t hash);
void trace_free(struct trace *trace);

/* The absolute name of an open's file, if it has one. */
const char *trace_name(const struct record *open);
bool trace_writes(const struct record *open);

#endif
