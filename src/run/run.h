/*
 * run/: what the processes of one run share, and the caller for whom the core acts. Includes
 * base/ and config/.
 *
 * The state is a System V segment that is marked for removal as soon as it exists. So it needs no
 * descriptor and no file, Landlock does not hinder it, and it goes with its last process.
 */
#ifndef OPENSHIM_RUN_RUN_H
#define OPENSHIM_RUN_RUN_H

#include "base/text.h"
#include "config/config.h"

#define RUN_VARIABLE "OPENSHIM_RUN"
#define OPTIONS_VARIABLE "OPENSHIM_OPTIONS"

/* Which mount a directory was reached through; see namespace/names.h. */
struct name_hint {
    uint16_t mount; /* 1 + its index; 0 if unknown */
    uint16_t check; /* of file_identity(), so odd; even if every change to the descriptor is seen */
};

enum {
    HINT_CWD,
    HINT_EXE,
    HINT_FIRST_FD,
    HINT_COUNT = 120,
    RUN_PROCESSES = 2048
};

struct run_process {
    _Atomic pid_t pid;
    uint32_t command_for; /* a hash of the path that `command` goes with */
    uint64_t claimed_at;  /* CLOCK_BOOTTIME, in ns: tells it from a later process with its pid */
    /* For ps: what the next image is to call itself, if the kernel will get it wrong. */
    char command[16];
    struct name_hint hints[HINT_COUNT];
};

/* A socket's address as the program gave it, by the one that the kernel was given. */
struct socket_name {
    char host[108], virtual[108];
};
enum {
    RUN_SOCKET_NAMES = 512
};

/*
 * Each 2 MiB of it that a process touches costs a page table, which is as dear as several page
 * faults. So what every process needs is close together, in the middle.
 */
struct run {
    /* Zeroed room for modules that lie above this one; each lays its own struct over its part. */
    char overlay_state[256 << 10];
    char report_state[4 << 20];

    _Alignas(4096) struct run_process processes[RUN_PROCESSES];

    uint64_t token; /* random; the cookie derives from it */
    int id;         /* of the segment; -1 if it is shared with forks only */
    pid_t leader;   /* the process that made the run */
    /* The launcher's process that collects records and outlasts the run; 0 without a launcher. */
    pid_t monitor;
    bool supervised; /* the seccomp filter is in place */
    /* Goes up whenever a directory's path may have changed its meaning. */
    _Atomic uint32_t tree_generation;
    /* Goes up then too, and when a process may have missed a change of its own directories. */
    _Atomic uint32_t generation;

    _Alignas(64) char dialect_state[64];
    _Alignas(64) struct config config;
    struct socket_name socket_names[RUN_SOCKET_NAMES];
};
_Static_assert(offsetof(struct run, token) / 4096 == offsetof(struct run, config.mounts[16]) / 4096,
               "the fast path is to touch one page of the run");

/* Zeroed memory that children can attach by *id, or NULL. */
void *segment_create(size_t size, int *id);
/* NULL unless the segment exists, has that size and may be written. */
void *segment_attach(int id, size_t size);
void segment_detach(void *segment, size_t size);

/* A new run with default options, or NULL. A `token` of 0 draws a fresh one. */
struct run *run_create(uint64_t token);
struct run *run_attach(int id, uint64_t token);
void run_detach(struct run *run);
/* What sys_cookie must be in the run's processes. */
long run_cookie(const struct run *run);

/* NULL if `pid` has no record. */
struct run_process *run_find_process(struct run *run, pid_t pid);
/* The record of `pid`, set to a copy of `from` (or cleared, for NULL). NULL if there is no room. */
struct run_process *run_claim_process(struct run *run, pid_t pid, const struct run_process *from);

/*
 * A host path that must travel through libc or another preload cannot carry the cookie. It gets a
 * prefix of dots and slashes instead, which changes nothing for the kernel and tells the library
 * and the supervisor that the call has been dealt with.
 */
enum {
    RUN_MARK_LENGTH = 33
};
void run_mark_path(const struct run *run, const char *path, struct text *marked);
bool run_path_is_marked(const struct run *run, const char *path);

#endif
