/*
 * The steps of emulate_open(). Whatever can refuse an open comes before whatever creates or
 * empties a file, so one that fails has changed nothing.
 */
#ifndef OPENSHIM_CALLS_EMULATE_STEPS_H
#define OPENSHIM_CALLS_EMULATE_STEPS_H

#include "base/sys.h"
#include "run/request.h"

/* Why a call ends otherwise than on Linux. */
enum difference {
    DIFFERENCE_NONE,
    DIFFERENCE_REFUSED_FLAGS,
    DIFFERENCE_FIFO_READWRITE,
    DIFFERENCE_DESCRIPTORS,
    DIFFERENCE_LONG_PATH,
    DIFFERENCE_NOT_ASCII,
    DIFFERENCE_EMPTY_PATH,
    DIFFERENCE_SYMLINKS,
    DIFFERENCE_NOFOLLOW,
    DIFFERENCE_SOCKET,
    DIFFERENCE_TRAILING_SLASH,
    DIFFERENCE_CREATE_ON_DIRECTORY,
    DIFFERENCE_GROUP,
    DIFFERENCE_STICKY,
    DIFFERENCE_NONBLOCK,
    DIFFERENCE_COUNT
};

struct emulation {
    struct caller *caller;
    struct open_request *request;
    const struct dialect *dialect;
    const char *path; /* readable */
    int own;          /* the dialect's flags that Linux lacks */
    int flags;        /* for the kernel */
    mode_t mode;
    bool created, locked;
    enum difference difference;
};

/* emulate_report.c */

/* Raises the finding, unless a rule in `broken` says it better. Returns the call's result. */
long emulation_report(struct emulation *emulation, uint64_t broken, long result);

/* emulate_files.c: the namespace, as the request's caller sees it. */

long emulation_attempt(struct emulation *emulation, const char *path, int flags);
/* The file that the open is about. */
long emulation_stat(struct emulation *emulation, struct stat *st);
/* A call of calls/table.h. */
long emulation_call(struct emulation *emulation, long nr, const long args[6]);
/* Returns 0 or a negative errno. */
int emulation_switch_status(int fd, int flag, bool on);

/* emulate_create.c */

/* Opens with O_CREAT or O_TMPFILE. A new file gets its group, and its lock. */
long emulation_create(struct emulation *emulation);

/* emulate_lock.c */

/* In an overlay, copies up a file that is only to be read: a writer will lock the copy. */
void emulation_prepare_lock(struct emulation *emulation);
/* Takes the lock that the flags ask for. A cancellation or a longjmp meanwhile closes `fd`. */
int emulation_lock(struct emulation *emulation, int fd, bool waits);
/* Closes a descriptor that the caller will not get after all. */
void emulation_discard(struct emulation *emulation, int fd);

#endif
