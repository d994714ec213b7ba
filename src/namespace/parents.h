/*
 * Virtual parents: directories that exist only because a mount point lies below them. Each is a
 * read-only mount of an empty real directory, which is made when a program first looks at it.
 */
#ifndef OPENSHIM_NAMESPACE_PARENTS_H
#define OPENSHIM_NAMESPACE_PARENTS_H

#include "config/config.h"

#include <sys/stat.h>

/* lstat of `host`, which lies in the virtual parent `mount`. */
int parent_look(const struct config *config, int mount, const char *host, struct stat *st);

#endif
