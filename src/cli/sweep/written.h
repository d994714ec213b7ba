/* The files that a run of a sweep left changed, caches aside. */
#ifndef OPENSHIM_CLI_SWEEP_WRITTEN_H
#define OPENSHIM_CLI_SWEEP_WRITTEN_H

#include "base/base.h"

struct written {
    size_t count;
    void *files; /* a tsearch() tree */
};

/* `upper` belongs to a layer that covers the root. */
struct written written_read(const char *upper);
/* The size of the file with that real path, or -1 if it is not among them. */
off_t written_size(const struct written *written, const char *path);
/* A hash of the contents that the file with that real path has in `upper`, or 0 if unreadable. */
uint64_t written_digest(const char *upper, const char *path);
void written_free(struct written *written);

#endif
