/* The environment through which a new program joins its run. */
#ifndef OPENSHIM_RUN_TICKET_H
#define OPENSHIM_RUN_TICKET_H

#include "run/run.h"

/* The value of OPENSHIM_RUN. */
struct ticket {
    uint64_t token;
    int run_id;
    int config_id;         /* a segment of the C API's, or -1 for the run's own config */
    uint32_t options_hash; /* of the OPENSHIM_OPTIONS that goes with it */
    bool supervised;
    unsigned unseen;   /* leading variables that the program did not pass, and is not to see */
    const char *carry; /* state that a process hands to its next image; see preload/ */
};

/* As options_hash: the options were too long to pass on. Real hashes are odd. */
enum {
    TICKET_OPTIONS_CUT = 2
};

/* What a run needs in a new program's environment. */
struct coverage {
    const struct run *run;
    const struct config *config;
    int config_id;
    const char *library;      /* as LD_PRELOAD is to name it */
    uint32_t started_options; /* the hash of this process's own OPENSHIM_OPTIONS */
    const char *carry;        /* or NULL */
    bool starts_run;          /* the launcher: replace any other run's variables */
};

/* The value of a variable, without getenv, which some programs define for themselves. */
const char *environment_get(char *const *environment, const char *name);

/* False if there is no ticket, or the program has given its child other options since. */
bool ticket_read(char *const *environment, struct ticket *ticket);

/* How many variables at the start of `environment` the program is not to see. */
unsigned ticket_unseen_count(char *const *environment, const struct ticket *ticket);
/* 0 for none. */
uint32_t ticket_hash_options(const char *options);

/* `environment` with the run's variables, in scratch memory; NULL if there is none. */
char **ticket_environment(const struct coverage *coverage, char *const *environment);

#endif
