/*
 * Large temporary buffers, from a lock-free pool instead of the stack or malloc.
 *
 * What a thread takes stays its own until the innermost SCRATCH_SCOPE ends, so a function may
 * return scratch memory to a caller that has a scope. Signal handlers nest like calls.
 */
#ifndef OPENSHIM_BASE_SCRATCH_H
#define OPENSHIM_BASE_SCRATCH_H

#include "base/base.h"

struct scratch_block;
extern _Thread_local struct scratch_block *scratch_top;

/* Memory with unspecified contents, or NULL. Only pages that get touched cost anything. */
void *scratch_get(size_t size);
/* Closes `fd` when the scope ends. If that cannot be arranged, closes it now and returns false. */
bool scratch_hold_fd(int fd);
/* Gives back all that was taken since scratch_top had the value `mark`. */
void scratch_release(struct scratch_block *mark);
/* The same after a vfork child has gone: its descriptors were never the parent's to close. */
void scratch_reclaim(struct scratch_block *mark);

static inline void scratch_leave(struct scratch_block *const *mark)
{
    if (scratch_top != *mark)
        scratch_release(*mark);
}

#define SCRATCH_SCOPE struct scratch_block *const scratch_mark CLEANUP(scratch_leave) = scratch_top

#endif
