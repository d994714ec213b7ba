/* Git's spellings of a path, of a file's identity and of binary contents. */
#ifndef OPENSHIM_CLI_CHANGES_GIT_H
#define OPENSHIM_CLI_CHANGES_GIT_H

#include "cli/changes/contents.h"

enum {
    GIT_ID_ROOM = 41
};

/* Prints both parts as one path, in quotes and with C escapes unless it is plain ASCII. */
void git_print_path(const char *prefix, const char *path);
/* The SHA-1 name of a blob. `git apply` checks it before it applies a binary patch. */
void git_blob_id(const struct bytes *blob, char id[GIT_ID_ROOM]);
/* Prints a "literal" hunk of a binary patch. */
void git_print_literal(const struct bytes *blob);

#endif
