/* One call that the filter has sent, from its receipt to its answer. */
#ifndef OPENSHIM_SUPERVISOR_REMOTE_H
#define OPENSHIM_SUPERVISOR_REMOTE_H

#include "calls/call.h"
#include "supervisor/proc.h"
#include "supervisor/supervisor.h"
#include "supervisor/tracee.h"

struct remote {
    const struct supervisor *supervisor;
    struct seccomp_notif notice;
    struct caller caller; /* its context is this struct */
    struct call copy;     /* the call as it was made, pointing to copies of the caller's memory */
    struct tracee tracee;
    bool answered;
    bool has_status;
    struct proc_status status;

    /* An open that was made in the caller gave it `placed`; the core has `stand_in`. Else -1. */
    int placed, stand_in;
    bool opened_path_only; /* the core has been given an O_PATH descriptor */
};

/* Who has to make a call for it to come out as natively. */
enum performer {
    BY_SUPERVISOR,
    BY_CALLER_IF_POSSIBLE,
    BY_CALLER
};

/* serve.c */

/* Runs remote->notice through the core. Returns a result, a negative errno or CALL_CONTINUE. */
long remote_decide(struct remote *remote);
/* `interrupted`: a signal of the caller's has cut short a wait that was made on its behalf. */
void remote_answer(struct remote *remote, long result, bool interrupted);

/* system_files.c */

/* Stands for the call at this moment; 0 unless it reads a file of the system. */
uint64_t system_file_key(const struct remote *remote);
bool system_file_is_untouched(uint64_t key);
/* The core has answered CALL_CONTINUE. */
void system_file_was_untouched(const struct remote *remote, uint64_t key);

/* remote.c */

extern const struct caller_ops remote_ops;

/* Read once for each call. NULL if the caller has gone. */
const struct proc_status *remote_status(struct remote *remote);
bool remote_is_waiting(const struct remote *remote);
/* The effective capabilities of a thread; 0 stands for this one. */
uint64_t remote_capabilities(pid_t tid);
/* By the caller's credentials alone. `ids_matter`: the call creates a file or checks access. */
enum performer remote_performer(struct remote *remote, bool ids_matter);
/* False once it has changed its root or its mounts: our paths then lead elsewhere than its own. */
bool remote_shares_root(const struct remote *remote);
/* Gives this thread the caller's umask; false if it cannot. remote_restore_umask() undoes it. */
bool remote_adopt_umask(struct remote *remote);
void remote_restore_umask(const struct remote *remote);
/* A duplicate of one of the caller's descriptors. Containers often forbid this. */
int remote_duplicate(const struct remote *remote, int fd);
/* An O_PATH descriptor for what one of them, or AT_FDCWD, refers to. */
int remote_locate(const struct remote *remote, int fd);
/* Appends the caller's executable and pid, for a message. */
void remote_describe(const struct remote *remote, struct text *description);

/* reissue.c */

/* Returns 0 if the caller can now be made to make calls, else why not. */
int remote_seize(struct remote *remote);
/* Tells the user why a call that only the caller can make has failed. Returns its errno. */
long remote_refuse(struct remote *remote, int seize_error);
/* Makes a call in the seized caller. Pointers among `args` are this process's. */
long remote_reissue(struct remote *remote, const struct call_spec *spec, const long args[6]);
long remote_exec(struct remote *remote);

/* perform.c */

long remote_perform(struct caller *caller, const struct call *call);
/* How many bytes argument `index` points to; for an ARG_OUT_BUFFER, how much room. */
size_t remote_argument_size(const struct call_spec *spec, const long args[6], int index);
/* How many of those a call with that result has written. */
size_t remote_output_size(const struct call_spec *spec, const long args[6], int index, long result);

/* opening.c */

long remote_open(struct remote *remote);
long remote_open_host(struct caller *caller, const struct host_open *open);

#endif
