/*
 * Where the rest of the core, and the wrappers, hand their events to the rules. The calls that
 * take only a descriptor are in check/descriptors.h. Nothing here changes errno.
 */
#ifndef OPENSHIM_CHECK_CHECK_H
#define OPENSHIM_CHECK_CHECK_H

#include "run/request.h"

#include <sys/stat.h>

/* Looks at a file as the caller would see it; `flags` are fstatat's. */
typedef long check_stat_fn(struct caller *caller, int dirfd, const char *path, struct stat *st,
                           int flags);

/* What the checks of one open carry from before it to after it. */
struct open_check {
    check_stat_fn *stat; /* set by the caller; the rest starts zeroed */
    uint64_t broken;     /* a bit for each enum rule_id that the arguments break */
    uint64_t suspected;  /* and for each that the result will decide */
};

/*
 * Before an open, local or remote. Returns 0, or -EINVAL if a rule rejects it. At level abort it
 * does not return. Sets request->watched if it will have something to say. Ordinary arguments
 * cost a few instructions and no system call.
 */
int check_before_open(struct caller *caller, struct open_request *request,
                      struct open_check *check);
/*
 * After it, whatever request->result is: reports what was found, and sets request->drew_finding.
 * On success, and where the caller has a table, the descriptor's record is already FD_OPEN.
 */
void check_after_open(struct caller *caller, struct open_request *request,
                      struct open_check *check);

/* A local access() or stat() looked at a readable `path`. Only while check-then-open is on. */
void check_path_probed(struct caller *caller, int dirfd, const char *path);
/* A local *at call, or another that takes a descriptor, gave EBADF. */
void check_bad_descriptor(struct caller *caller, const char *call, int fd);
/* This process is about to close `fd` inside fclose, closedir or the like. */
void check_before_stream_close(struct caller *caller, const char *call, int fd);
/* This process, which may be a vfork child, is about to exec. */
void check_before_exec(struct caller *caller);
/* This process is about to fork, vfork or spawn. */
void check_before_fork(struct caller *caller);
/* This process is the new child of a fork. */
void check_after_fork(struct caller *caller);
/* This process is ending, through exit or _exit. */
void check_at_exit(struct caller *caller);
/* Reports what this thread still holds back (see check/held.h). Call it before reading findings. */
void check_release_held(struct caller *caller);

/* This process has called umask or setsid. */
void check_umask_changed(mode_t mask);
void check_session_changed(void);

#endif
