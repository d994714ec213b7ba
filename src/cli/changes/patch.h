/* A change as a patch in git's format. */
#ifndef OPENSHIM_CLI_CHANGES_PATCH_H
#define OPENSHIM_CLI_CHANGES_PATCH_H

#include "cli/changes/changes.h"

/*
 * Prints the part of the change that the format can hold, which may be none. Returns false, having
 * said why, if it had to leave out a file that is unreadable or too large.
 */
bool patch_print(struct changes *changes, const struct change *change);

#endif
