/*
 * calls/: open and the other operations, composed from all the folders below. It is what the two
 * ways in, preload/ and supervisor/, have in common, and includes neither.
 */
#ifndef OPENSHIM_CALLS_CALL_H
#define OPENSHIM_CALLS_CALL_H

#include "calls/table.h"
#include "run/request.h"

#include <sys/stat.h>

/* Pointers are this process's: the supervisor passes copies, and NULL where the caller did. */
struct call {
    const struct call_spec *spec;
    long args[6];

    /* The rest is set by the core, for caller_ops.perform. */

    /*
     * For each ARG_PATH or ARG_FD in turn, an absolute real path to the same file that is good in
     * any process; for a socket address, its path. NULL if there is none, and then the call is
     * neither rewritten nor watched. With `by_fd` it is a /proc link that has to be followed.
     */
    const char *hosts[2];
    bool by_fd;     /* the first file is named by a descriptor: ARG_FD, or an empty or NULL path */
    bool rewritten; /* `args` are no longer what the program passed; `spec` may have changed too */
    bool watched;   /* the core needs the result, so CALL_CONTINUE will not do */
};

/*
 * Runs any call of the table but OP_OPEN and OP_EXEC in the caller's namespace. Returns its
 * result, a negative errno or CALL_CONTINUE. Needs a scratch scope.
 */
long call_run(struct caller *caller, struct call *call);

/* Makes a call through the gate, as it stands: caller_ops.perform for the simplest of callers. */
long call_perform_here(struct caller *caller, const struct call *call);
/* The same for caller_ops.open and .seek. */
long call_open_here(struct caller *caller, const struct host_open *open);
long call_seek_here(struct caller *caller, int fd, off_t offset, int whence);
/* This process as a caller, with those three. For the launcher and for tests. */
struct caller call_plain_caller(struct run *run);

/*
 * Goes where a run starts: to --chdir, or else to the working directory as the namespace shows it,
 * so that a mount over that takes effect. Only --chdir can fail. Needs a scratch scope.
 */
long call_enter_first_directory(struct caller *caller);

/* fstatat(2) in the caller's namespace, done by this process. */
long call_stat(struct caller *caller, int dirfd, const char *path, struct stat *st, int flags);

/* Turns an OP_OPEN call into a request. Returns 0, or the negative errno of a bad open_how. */
int open_request_decode(const struct call *call, struct open_request *request);

#endif
