/*
 * fdtable/: the shadow of this process's descriptor table. Includes base/ alone.
 *
 * A bitmap says which numbers are taken, and a record says what is known of each. Descriptors
 * also come and go unseen, so the kernel's answer always wins and a mismatch is never an error.
 * Nothing here locks: it is safe in threads and signal handlers, and fork copies it as it stands.
 * A vfork child must not change it (see caller_has_table).
 */
#ifndef OPENSHIM_FDTABLE_FDTABLE_H
#define OPENSHIM_FDTABLE_FDTABLE_H

#include "base/text.h"

enum fd_state {
    FD_UNKNOWN, /* free, inherited, or made by a call that is not seen */
    FD_OPEN,    /* made by a seen open, or a duplicate of one */
    FD_CLOSED,  /* was FD_OPEN, until a seen close */
};

enum fd_owner {
    FD_OWNER_NONE,
    FD_OWNER_FILE,
    FD_OWNER_DIR
};

enum {
    FD_PATH_ROOM = 160
};

struct fd_record {
    _Atomic uint8_t state;
    uint8_t owner;
    uint16_t mount;       /* 1 + the mount that it was opened through; 0 if unknown */
    int flags;            /* as the program gave them */
    int emulated;         /* the dialect's flags */
    uint32_t description; /* the dialect's handle on state that duplicates share; 0 if none */
    const void *opened_at, *closed_at;
    /* While this equals the namespace's stamp, `path` is the whole canonical virtual name. */
    _Atomic uint64_t stamp;
    char path[FD_PATH_ROOM]; /* otherwise it serves only to name the file in a finding */
};

/* NULL if nothing near `fd` was ever recorded. Safe for any number. */
struct fd_record *fdtable_find(int fd);
/* The same, but makes room. NULL for a negative number or without memory. */
struct fd_record *fdtable_get(int fd);
/* The first descriptor from `from` on whose record is FD_OPEN, or -1. */
int fdtable_next_open(int from);

/*
 * Takes the lowest free number, or returns -EMFILE if that is `limit` or more. With a limit (-1
 * is none) it asks the kernel about the numbers in question; without, it makes no system call.
 */
int fdtable_reserve(int limit);
/* Ends a reservation with the kernel's answer: a descriptor, or a negative errno. */
void fdtable_settle(int reserved, long result);

/* Starts a fresh FD_OPEN record. NULL without memory. */
struct fd_record *fdtable_opened(int fd, int flags, const char *path, const void *site);
/* Call it before the kernel frees the number, which another thread may get at once. */
void fdtable_closed(int fd, const void *site);
/* `to` now refers to what `from` does. */
void fdtable_duplicated(int from, int to, const void *site);
/* `fd` came from a call that is no open: forget what the number used to be. */
void fdtable_appeared(int fd);

#endif
