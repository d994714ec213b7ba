/*
 * Where the wrappers of close, dup, fcntl, read, write and their kin hand their events to the
 * rules. The caller must have the table (see caller_has_table). A function that returns an int
 * returns 0, or -EINVAL if a rule rejects the call. Nothing here changes errno.
 */
#ifndef OPENSHIM_CHECK_DESCRIPTORS_H
#define OPENSHIM_CHECK_DESCRIPTORS_H

#include "fdtable/fdtable.h"
#include "run/request.h"

/* Before fdtable_closed(), for close itself. */
int check_before_close(struct caller *caller, int fd);
/* That close gave EBADF. `was_closed` is whether the record was FD_CLOSED before it. */
int check_close_failed(struct caller *caller, int fd, bool was_closed);
/* Before close_range or closefrom. */
void check_before_close_range(struct caller *caller, const char *call, int first, int last);
/* Before dup2 or dup3 closes `to`. */
int check_before_replace(struct caller *caller, const char *call, int from, int to);
/* After fdtable_duplicated(). With `placed`, the program chose the number or a floor for it. */
void check_duplicated(struct caller *caller, int from, int to, bool placed);

/* Before F_SETFD or F_SETFL. */
int check_before_set_flags(struct caller *caller, int fd, int command, int flags);
/* After one of them has succeeded. */
void check_flags_set(int fd, int command, int flags);
/* fcntl or dup gave EBADF, which is how programs ask whether a number is in use. */
void check_probed(int fd);
/* F_SETLK, F_SETLKW or lockf has succeeded. `whole` is whether it covered all of the file. */
void check_lock_changed(int fd, bool locked, bool whole);

/* A call of the read and write families. */
struct transfer {
    const char *call;
    int fd;
    bool writes;
    bool vectored;   /* `data` and `count` describe an array of struct iovec */
    bool positioned; /* `offset` counts, and not the descriptor's own */
    int flags;       /* RWF_* */
    const void *data;
    size_t count;
    off_t offset;
};

/* For a descriptor whose notes have `watch` set: before a positioned write, and after any. */
int check_before_pwrite(struct caller *caller, const struct transfer *transfer,
                        struct fd_record *record);
void check_written(struct fd_record *record, size_t count);
/* A transfer has failed with EBADF or EINVAL. */
int check_transfer_failed(struct caller *caller, const struct transfer *transfer, int error);
/* The program has sought or truncated, so it is not simply rewriting the file. */
void check_repositioned(int fd);

#endif
