/*
 * openshim from inside a test: change the options at run time, and look at what the library saw.
 * Link with -lopenshim. See openshim(3).
 *
 * Options affect the calling process, all its threads, and the children that it starts later.
 * They do not reach the supervisor, and so no statically linked child.
 *
 * A function that can fail returns -1, sets errno, fills in `error` unless that is NULL, and has
 * changed nothing. Any thread may call these functions; a signal handler may not.
 */
#ifndef OPENSHIM_OPENSHIM_H
#define OPENSHIM_OPENSHIM_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define OPENSHIM_PATH_MAX 4096

struct openshim_error {
    char message[1024]; /* one line, without a newline */
};

/* Adds options, written as in OPENSHIM_OPTIONS, to those in force. Returns 0 or -1. */
int openshim_apply(const char *options, struct openshim_error *error);
/* The same for words that need no quoting, up to a null pointer. */
int openshim_apply_words(const char *const words[], struct openshim_error *error);

typedef unsigned long openshim_state;
/* The options that the process started with. */
#define OPENSHIM_INITIAL_STATE 0UL

/* Names the options now in force. */
openshim_state openshim_save(void);
/* Goes back to `state`, which stays valid; states saved after it do not. Returns 0 or -1. */
int openshim_restore(openshim_state state, struct openshim_error *error);

/* A place in the program, as `addr2line -e MODULE OFFSET` takes it. */
struct openshim_origin {
    char module[OPENSHIM_PATH_MAX]; /* empty if unknown */
    unsigned long offset;
};

struct openshim_finding {
    const char *rule;  /* "readonly-truncate"; never freed */
    const char *level; /* "warning", "error", "reject" or "abort"; never freed */
    unsigned long count;
    int flags;
    char call[32];
    char message[256];
    char path[OPENSHIM_PATH_MAX]; /* empty if the finding is not about a file */
    struct openshim_origin origin;
};

/* Returns how many findings this process has drawn, and stores the first `room` of them. */
size_t openshim_findings(struct openshim_finding *findings, size_t room);
void openshim_clear_findings(void);

struct openshim_descriptor {
    int fd;
    int flags; /* as given to open() */
    char path[OPENSHIM_PATH_MAX];
    struct openshim_origin origin;
};

/* Returns how many descriptors from an open are still open, and stores the lowest `room`. */
size_t openshim_descriptors(struct openshim_descriptor *descriptors, size_t room);

/* Stores the real path that `path` leads to. Its last component need not exist. Returns 0 or -1. */
int openshim_resolve(const char *path, char *host, size_t size, struct openshim_error *error);

#ifdef __cplusplus
}
#endif

#endif
