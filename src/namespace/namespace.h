/*
 * namespace/: mounts, the resolver and listings. Includes base/, config/, run/, fdtable/, and
 * overlay/ for what a layer holds.
 *
 * Every path is named by its side: `virtual` is what the program sees, `host` what the kernel does.
 */
#ifndef OPENSHIM_NAMESPACE_NAMESPACE_H
#define OPENSHIM_NAMESPACE_NAMESPACE_H

#include "run/caller.h"

/*
 * Places the mounts and hidden paths that the parser has added since the last call. With a
 * launcher (run->monitor is set) it also creates what they need: the scratch folder, --tmp
 * directories and layers, which stay locked while the run is mapped in this process or a fork.
 * Returns 0, or -1 with one line in `error`.
 */
int namespace_build(struct caller *caller, char *const *environment, struct text *error);

/* Calls `allow` with each real file or directory below which the run may write. */
void namespace_each_writable(const struct config *config,
                             void (*allow)(const char *host, void *context), void *context);
/* Whether `/` is read-only or overlaid, so that Landlock can hold writes to those. */
bool namespace_root_is_guarded(const struct config *config);
/* Whether a path is in /dev, /proc or /sys. */
bool namespace_in_kernel_folder(const char *path);

#endif
