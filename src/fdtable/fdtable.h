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
    FD_PATH_ROOM = 160,
    FD_BLOCK_SIZE = 1024
};

/* What the rules remember of a descriptor; see check/notes.h. It starts out zeroed. */
struct fd_notes {
    _Atomic uint8_t watch; /* not zero if its writes are to be followed */
    _Atomic uint8_t marks;
    uint32_t forks;
    _Atomic int64_t position;
    int64_t old_size;
    uint64_t file; /* a hash of its device and inode */
    void *stream;
};

struct fd_record {
    /* Records share no cache line, so that threads with a descriptor each do not meet. */
    _Alignas(64) _Atomic uint8_t state;
    uint8_t owner;
    uint16_t mount; /* 1 + the mount that it was opened through; 0 if unknown */
    int flags;      /* as the program gave them */
    int emulated;   /* the dialect's flags */
    struct fd_notes notes;
    uint32_t epoch; /* see fdtable_inherited() */
    const void *opened_at, *closed_at;
    /* While this equals the namespace's stamp, `path` is the whole canonical virtual name. */
    _Atomic uint64_t stamp;
    char path[FD_PATH_ROOM]; /* otherwise it serves only to name the file in a finding */
};

/* A run of numbers. Only the pages that get written cost memory. */
struct fd_block {
    _Atomic uint64_t taken[FD_BLOCK_SIZE / 64];
    _Atomic uint64_t recorded[FD_BLOCK_SIZE / 64]; /* so that a scan touches no other record */
    struct fd_record records[FD_BLOCK_SIZE];
};

OWN_EXTERN struct fd_block fdtable_first_block;
struct fd_record *fdtable_find_far(int fd);

/* NULL if nothing near `fd` was ever recorded. Safe for any number. */
static inline struct fd_record *fdtable_find(int fd)
{
    return LIKELY((unsigned)fd < FD_BLOCK_SIZE) ? &fdtable_first_block.records[fd]
                                                : fdtable_find_far(fd);
}
/* The same, for writing: it makes room. NULL for a negative number or without memory. */
struct fd_record *fdtable_get(int fd);
/* The first number from `from` on that fdtable_get() has ever been asked for, or -1. */
int fdtable_next_recorded(int from);
/* The first descriptor from `from` on whose record is FD_OPEN, or -1. */
int fdtable_next_open(int from);

/*
 * Takes the lowest free number, or returns -EMFILE if that is `limit` or more. With a limit (-1
 * is none) it asks the kernel about the numbers in question; without, it makes no system call.
 */
int fdtable_reserve(int limit);
/* Ends a reservation with the kernel's answer: a descriptor, or a negative errno. */
void fdtable_settle(int reserved, long result);

/* Starts a fresh FD_OPEN record. A long `path` loses its start. NULL without memory. */
struct fd_record *fdtable_opened(int fd, int flags, const char *path, const void *site);
/*
 * Call it before the kernel frees the number, which another thread may get at once. A record that
 * is FD_CLOSED already becomes FD_UNKNOWN: this close is of a pipe or the like that came unseen.
 */
void fdtable_closed(int fd, const void *site);
/* `to` now refers to what `from` does. */
void fdtable_duplicated(int from, int to, const void *site);
/* `fd` came from a call that is no open: forget what the number used to be. */
void fdtable_appeared(int fd);
/* A stream has been made of the live descriptor `fd`. Returns its record, or NULL. */
struct fd_record *fdtable_own(int fd, enum fd_owner owner);

/* In the child of a fork. The reservations of the parent's other threads end. */
void fdtable_forked(void);
/* Whether it was an ancestor, before the last fork, that opened, closed or took ownership. */
bool fdtable_inherited(const struct fd_record *record);

/* Asks the kernel. */
bool fd_is_live(int fd);

#endif
