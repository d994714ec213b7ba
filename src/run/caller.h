/* The process on whose behalf the core acts: this one, or one that the supervisor serves. */
#ifndef OPENSHIM_RUN_CALLER_H
#define OPENSHIM_RUN_CALLER_H

#include "run/run.h"

struct call;
struct caller;
struct host_open;
struct stack;

/* Not an errno. The supervisor's way to say: the kernel may run the call as it was made. */
#define CALL_CONTINUE (-4096L)

struct caller_ops {
    /* Makes a call from calls/table.h, once the core has resolved its paths. */
    long (*perform)(struct caller *caller, const struct call *call);
    /* Opens a file. The descriptor belongs to the process that the core runs in. */
    long (*open)(struct caller *caller, const struct host_open *open);
    /* lseek(2) on one of the caller's descriptors. */
    long (*seek)(struct caller *caller, int fd, off_t offset, int whence);
    /* The lowest descriptor that is free in a remote caller. */
    int (*lowest_free_fd)(struct caller *caller);
    /* Fills in the caller's stack from its call site outward, to at most `limit` frames. */
    void (*unwind)(struct caller *caller, struct stack *stack, size_t limit);
    /* Whether the dynamic loader made the call. NULL if it cannot have. */
    bool (*in_loader)(struct caller *caller);
};

struct caller {
    struct run *run;
    struct config *config; /* the run's, unless the C API has replaced it */
    const struct caller_ops *ops;
    struct run_process *process; /* NULL if nothing is mapped, or there was no room */
    pid_t pid, tid;              /* both 0 when the caller is this process */
    const void *site;            /* the address that the call returns to, in the caller */
    /* A vfork child, which shares the shadow table and the caches but not what they describe. */
    bool borrows_memory;
    /* The call must be made once, with its flags as given: no trying a shortcut first. */
    bool one_attempt;
    void *context; /* for ops */
};

static inline bool caller_is_local(const struct caller *caller)
{
    return caller->pid == 0;
}

/* Whether the shadow table describes the caller's descriptors and may be changed. */
static inline bool caller_has_table(const struct caller *caller)
{
    return caller_is_local(caller) && !caller->borrows_memory;
}

static inline bool caller_in_loader(struct caller *caller)
{
    return caller->ops->in_loader && caller->ops->in_loader(caller);
}

static inline enum level caller_level(const struct caller *caller, enum rule_id rule)
{
    return (enum level)caller->config->levels[rule];
}

#endif
