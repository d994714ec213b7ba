/* --hide. A mount point is never hidden: of two paths that match, the longer wins. */
#ifndef OPENSHIM_NAMESPACE_HIDDEN_H
#define OPENSHIM_NAMESPACE_HIDDEN_H

#include "config/config.h"

/* Whether one of the globs, from the `first` on, matches this canonical virtual path. */
bool hidden_matches(const struct config *config, const char *virtual, uint32_t first);
/* The same for the path or any ancestor that is longer than `from`. Restores what it writes. */
bool hidden_on_the_way(const struct config *config, char *virtual, size_t from);
/* False if no entry of the directory can be hidden. */
bool hidden_may_be_in(const struct config *config, const char *directory);
/* What is hidden below a directory stays so when that goes from names[0] to names[1]. */
void hidden_follow_rename(struct config *config, const char *const names[2], bool exchange);

#endif
