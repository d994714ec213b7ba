/* The files that a call names, resolved; and handing the call to the kernel with their hosts. */
#ifndef OPENSHIM_CALLS_OPERANDS_H
#define OPENSHIM_CALLS_OPERANDS_H

#include "calls/call.h"
#include "namespace/resolve.h"

struct operand {
    int at;           /* the argument that names it: an ARG_PATH or the ARG_FD */
    int dirfd;        /* or the descriptor itself */
    const char *path; /* NULL if a descriptor names it */
    int error;        /* why its path cannot be read */
    bool about_entry; /* the call makes or removes its name */
    struct resolved file;
};

struct operands {
    int count;
    unsigned flags; /* AT_* flags, given or implied; RENAME_* flags for a rename */
    struct operand of[2];
};

/* Finds them among the arguments. False if a bad or marked one leaves the call to the kernel. */
bool operands_read(const struct caller *caller, const struct call *call, struct operands *operands);
/* Returns 0, the call's negative errno, or one of these. */
int operands_resolve(struct caller *caller, const struct call *call, struct operands *operands);
enum {
    OPERANDS_LEFT_TO_KERNEL = 1,
    OPERANDS_REMOVED_REAL_FILE, /* a descriptor is on a real file that an overlay no longer shows */
};

/* Performs the call, on the host of each operand that is diverted. */
long operands_perform(struct caller *caller, struct call *call, struct operands *operands);

static inline long call_argument(const struct call *call, enum arg_kind kind)
{
    int at = call_arg_index(call->spec, kind, 0);

    return at < 0 ? 0 : call->args[at];
}

#endif
