/* What /proc says about other processes. Functions return a negative errno. */
#ifndef OPENSHIM_SUPERVISOR_PROC_H
#define OPENSHIM_SUPERVISOR_PROC_H

#include "base/path.h"

enum {
    PROC_STATUS_ROOM = 128 << 10 /* most of it is for the list of groups */
};

struct proc_status {
    pid_t pid; /* of the thread group */
    pid_t parent, tracer;
    char state; /* R, S, D and so on */
    mode_t umask;
    int table_size;          /* no open descriptor is this high */
    int filters;             /* seccomp filters in place */
    uint64_t credentials;    /* a hash of the ids, groups and effective capabilities */
    uint64_t shared_pending; /* signals to the process as a whole; see signal_bit() */
};

/* "/proc/TID/name" */
const char *proc_path(char buffer[PROC_PATH_ROOM], pid_t tid, const char *name);
/* Reads the start of a file that the kernel makes in one piece, and terminates it. */
long proc_read(pid_t tid, const char *name, char *buffer, size_t size);
int proc_status(pid_t tid, struct proc_status *status);
/* The same without scratch memory. */
int proc_status_in(char text[PROC_STATUS_ROOM], pid_t tid, struct proc_status *status);
/* In nanoseconds of CLOCK_BOOTTIME, rounded down to a clock tick. */
int proc_start_time(pid_t pid, uint64_t *time);

/* Calls `visit` with each numeric name in a directory such as /proc/PID/fd. */
int proc_each_number(const char *directory, void (*visit)(int number, void *context),
                     void *context);
/* Calls `visit` with each child of any thread of `pid`. */
void proc_each_child(pid_t pid, void (*visit)(pid_t child, void *context), void *context);
/* Calls `visit` with each descriptor of this process that a new program would inherit. */
void proc_each_inherited_fd(void (*visit)(int fd, void *context), void *context);

#endif
