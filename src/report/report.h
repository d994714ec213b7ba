/*
 * report/: records, their stacks, and their text and JSON. Includes base/, config/, run/, the
 * name tables of check/ and dialect/, and namespace/names.h.
 *
 * Under the launcher a record goes through the run's shared memory to the collector, which adds
 * source lines. The library alone writes it itself, at once.
 */
#ifndef OPENSHIM_REPORT_REPORT_H
#define OPENSHIM_REPORT_REPORT_H

#include "run/request.h"

struct finding {
    enum rule_id rule;
    const char *call; /* the function that the program called */
    /* The open that this is about, which supplies the path, flags and shown call; or NULL. */
    const struct open_request *request;
    /* Without a request: */
    const char *shown; /* the call as the program made it, already escaped: "close(3) = -1 EBADF" */
    const char *path;  /* or NULL */
    int flags;
    int open_fd; /* 1 + a descriptor that is still open on that path; else 0 */
    /* Each may be NULL, which leaves the rule's own text. Already escaped. */
    const char *message, *why, *fix;
    /* Return addresses in this process, or NULL. */
    const void *opened_at, *closed_at;
    /* The finding belongs at opened_at, as a leak does, and not at the current call. */
    bool at_open_site;
    /* The open has not been made, so request->result says nothing and is not shown. */
    bool before_call;
};

/* The level that `rule` has for this call: LEVEL_OFF if it is off or suppressed. */
enum level report_level(struct caller *caller, enum rule_id rule, const char *path);
/*
 * Counts a finding, and records it if it is the run's first of that rule at that call site. Does
 * nothing if it is off or suppressed. At level abort it then stops the caller with SIGABRT.
 * Returns the level. A remote caller gets the signal only once it runs again, so its call should
 * be refused as at level reject.
 */
enum level report_finding(struct caller *caller, const struct finding *finding);
/*
 * Takes a finding and its stack now, and leaves it undecided. Returns a ticket; or 0 if it is off
 * or suppressed, or has been reported at once, as at level reject or above.
 */
uint32_t report_hold(struct caller *caller, const struct finding *finding);
/* Reports a held finding, or forgets it. A stale ticket is ignored. */
void report_decide(struct caller *caller, uint32_t ticket, bool stands);
/* The run has ended: what is still undecided stands, since its process may have crashed. */
void report_release_held(struct caller *caller);
/*
 * When the run has no room to hold a finding, the process keeps it in a spare place of its own.
 * Those that are undecided stand when it ends, and are not for the child of a fork.
 */
void report_release_spares(struct caller *caller);
void report_forget_spares(void);

/* An `open` record, for --trace. */
void report_open(struct caller *caller, const struct open_request *request);
/* A `fault` record: config.faults[index] has failed this open. */
void report_fault(struct caller *caller, const struct open_request *request, unsigned index);
/* A `left-open` record, for `sweep`: this process is ending and still has `fd`. */
void report_left_open(struct caller *caller, int fd, const char *path);
/* A `closed` record, for `sweep`. As with opens, only a site's first carries the stack. */
void report_closed(struct caller *caller, int fd, const char *path);

/* The library starts in a process. Notes which file standard error is. */
void report_process_start(struct caller *caller);
/* Without a launcher, the process that made the run creates its --report and --log files. */
int report_create_files(const struct config *config, struct text *error);
/* Without a launcher, that process writes the summary when it ends. Others do nothing here. */
void report_process_end(struct caller *caller);
/* Without a launcher, sends whole lines to where the text of findings goes. */
void report_notice(struct caller *caller, const struct text *lines);

struct report_totals {
    unsigned long errors; /* distinct findings of level error or above */
    bool lost_output;     /* the report or the log could not be written, which has been said */
};
struct report_totals report_totals(struct run *run);

#endif
