/* Reading a process's list of mappings without malloc. */
#ifndef OPENSHIM_BASE_MAPS_H
#define OPENSHIM_BASE_MAPS_H

#include "base/base.h"

struct mapping {
    uint64_t start, end, offset, inode;
    const char *path; /* as listed; it lasts until the next maps_next() */
};

struct maps {
    int fd;
    char *buffer;
    size_t at, filled;
};

/* A `tid` of 0 is the calling thread. The buffer and the descriptor last for the scratch scope. */
void maps_start(struct maps *maps, pid_t tid);
/* In the order of their addresses. False at the end, or if the list cannot be read. */
bool maps_next(struct maps *maps, struct mapping *mapping);

static inline bool mapping_holds(const struct mapping *mapping, uint64_t address)
{
    return address - mapping->start < mapping->end - mapping->start;
}

#endif
