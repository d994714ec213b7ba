/* Copying one file, as `cp -a` does. */
#ifndef OPENSHIM_BASE_COPY_H
#define OPENSHIM_BASE_COPY_H

#include "base/base.h"

#include <sys/stat.h>

/* Copies `size` bytes into an empty file: by reflink where it can, and keeping holes. `progress`
 * may be NULL. */
int copy_contents(int from, int to, off_t size, void (*progress)(size_t bytes));
/* Gives `to` the mode and times in `st`, and as much of the owner and of `from`'s xattrs as it may.
 */
int copy_attributes(const char *from, const char *to, const struct stat *st);

#endif
