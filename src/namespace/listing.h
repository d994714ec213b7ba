/* Listings of directories whose entries are not just the host's. */
#ifndef OPENSHIM_NAMESPACE_LISTING_H
#define OPENSHIM_NAMESPACE_LISTING_H

#include "namespace/names.h"

/* Whether the directory holds a mount point, may hold something hidden, or is overlaid. */
bool listing_is_merged(const struct config *config, const struct name *directory);
/* getdents64 for such a directory. Needs a scratch scope. */
long listing_read(struct caller *caller, int fd, const struct name *directory, char *buffer,
                  size_t size);

#endif
