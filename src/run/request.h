/* One open, from the program's arguments to its result. Every stage reads and adds to it. */
#ifndef OPENSHIM_RUN_REQUEST_H
#define OPENSHIM_RUN_REQUEST_H

#include "run/caller.h"

#include <fcntl.h>

#define HIGH_FLAG_REGULAR 1U /* OPENAT2_REGULAR, which is newer than most headers */

struct open_request {
    /* As the program made the call. */
    const char *call; /* "open", "openat", "creat", "fopen"... */
    int dirfd;
    const char *path; /* may be a bad pointer: use probe_string() until the open has succeeded */
    int flags;
    mode_t mode;         /* 0 unless the flags create */
    uint64_t resolve;    /* openat2's RESOLVE_* */
    uint32_t high_flags; /* the upper half of its flags */
    bool is_openat2;     /* so the kernel refuses what open() ignores */
    bool mode_missing;   /* it came through __open_2 or a twin with flags that create */
    bool libc_flags;     /* fopen, opendir or the like chose the flags, not the program */

    /* Set by the dialect. */
    int max_symlinks; /* 0 for the kernel's limit */
    int emulated;     /* flags that the shadow table must remember for the descriptor */

    /* Set by a stage that needs the result, so that the supervisor cannot answer CONTINUE. */
    bool watched;
    bool drew_finding;
    bool needs_walk; /* mapping it by prefix has been tried, and did not do */

    /* Set by resolving; NULL if nothing had to look. They last for the caller's scratch scope. */
    const char *virtual; /* absolute */
    const char *host;
    bool canonical; /* `virtual` has no symlink or `..` in it */
    int mount;      /* an index into config.mounts */
    uint64_t stamp; /* of the moment at which `virtual` was true */

    int reserved; /* 1 + the descriptor that the shadow table holds for it; else 0 */
    long result;  /* a descriptor or a negative errno */

    char virtual_room[256], host_room[320]; /* so that most opens need no scratch memory */
};

/* Fills in a request without clearing its buffers. */
static inline void open_request_init(struct open_request *request, const char *call, int dirfd,
                                     const char *path, int flags, mode_t mode)
{
    const size_t half = offsetof(struct open_request, virtual);

    /* In one piece, gcc would use a string instruction, which is slow to start. */
    __builtin_memset(request, 0, half);
    __builtin_memset((char *)request + half, 0, offsetof(struct open_request, virtual_room) - half);
    request->call = call;
    request->dirfd = dirfd;
    request->path = path;
    request->flags = flags;
    request->mode = mode;
}

static inline bool flags_are_tmpfile(int flags)
{
    return (flags & O_TMPFILE) == O_TMPFILE;
}

static inline bool flags_take_mode(int flags)
{
    return (flags & O_CREAT) || flags_are_tmpfile(flags);
}

/* What caller_ops.open is to open. */
struct host_open {
    int dirfd;        /* the caller's */
    const char *path; /* the program's own, unless `rewritten` */
    /*
     * An absolute real path to the same file that is good in any process, for the supervisor.
     * NULL if there is none, which leaves it the caller's /proc entry and `path`.
     */
    const char *host;
    int flags;
    mode_t mode;
    uint64_t resolve;
    uint32_t high_flags;
    int stale_error; /* a result that means that the file has changed since the walk; or 0 */
    bool use_openat2;
    bool by_prefix; /* it is right only if its path has no symlink; ELOOP asks for the walk */
    bool rewritten;
    /*
     * A FIFO or device in a guarded mount, where Landlock refuses what a read-only mount allows.
     * `host` is set. The second says that it has refused, and the supervisor is to open it.
     */
    bool is_special, by_supervisor;
    bool may_continue; /* nothing is changed and nobody needs the result */
};

#endif
