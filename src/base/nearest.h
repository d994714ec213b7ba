/* "Did you mean": offer each valid word in turn, then read `best`. */
#ifndef OPENSHIM_BASE_NEAREST_H
#define OPENSHIM_BASE_NEAREST_H

#include "base/base.h"

struct nearest {
    const char *word; /* what the user wrote */
    const char *best; /* NULL until something is offered */
    size_t distance;
};

/* `candidate` must outlive `nearest`; NULL is ignored. */
void nearest_offer(struct nearest *nearest, const char *candidate);

#endif
