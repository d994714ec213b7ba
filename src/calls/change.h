/* Calls that change something: what mounts forbid, and what an overlay takes into its layer. */
#ifndef OPENSHIM_CALLS_CHANGE_H
#define OPENSHIM_CALLS_CHANGE_H

#include "calls/operands.h"

/* chmod, chown, utime, xattr and truncate. */
long change_file(struct caller *caller, struct call *call, struct operands *operands);
/* mkdir, mknod, symlink and link. */
long change_add_entry(struct caller *caller, struct call *call, struct operands *operands);
long change_remove_entry(struct caller *caller, struct call *call, struct operands *operands);
long change_rename(struct caller *caller, struct call *call, struct operands *operands);

/* In an overlay: moves an existing file into the layer, with no check. */
int change_copy_up(struct caller *caller, struct resolved *file, enum copy_mode mode);
/* Readies a name that is about to be made: -EEXIST, -EROFS, or its host in the layer. */
int change_prepare_entry(struct caller *caller, struct resolved *file);
/* Readies an existing file for writing with that access(2) mode: -EACCES, -EROFS, or its copy. */
int change_prepare_write(struct caller *caller, struct resolved *file, int access,
                         enum copy_mode mode);
/* access(2), by the owner that the file shows. */
int change_may_access(struct caller *caller, const struct resolved *file, int access);

#endif
