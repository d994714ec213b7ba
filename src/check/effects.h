/*
 * What the files of the Effects and Lifetime rules offer each other. A rule about an open has a
 * question for before it, which must be cheap to answer with no, and most have one for after it.
 */
#ifndef OPENSHIM_CHECK_EFFECTS_H
#define OPENSHIM_CHECK_EFFECTS_H

#include "check/descriptors.h"
#include "check/notes.h"

/* One open, as those questions see it. Its path may be a bad pointer. */
struct opening {
    struct caller *caller;
    struct open_request *request;
    check_stat_fn *stat;
};

/* Looks at the file that the open names. Returns 0 or a negative errno. */
long opening_stat(const struct opening *opening, struct stat *st);

/* creation.c */
bool will_be_world_writable(const struct opening *opening);
bool is_world_writable(const struct opening *opening);
bool will_be_insecure_temp(const struct opening *opening);
bool was_checked_before(const struct opening *opening);

/* terminal.c */
enum standing {
    STANDING_UNKNOWN,
    STANDING_MEMBER,
    STANDING_LEADER
};
/* Only a session's leader can acquire a terminal. It is asked once, and again after a change. */
OWN_EXTERN _Atomic uint8_t session_standing;
bool leads_session(void);
bool may_acquire_terminal(const struct opening *opening);
bool has_acquired_terminal(const struct opening *opening);
bool will_reuse_stdio(const struct opening *opening);
/* An open has returned 0, 1 or 2. */
bool has_reused_stdio(const struct opening *opening);
/* The program is closing 0, 1 or 2. */
void stdio_closing(int fd);

/* writes.c */
void writes_start_watching(struct caller *caller, int fd, struct fd_record *record);
/* `fd` has WATCH_TAIL and is about to be closed. Returns what finding_report() does. */
int writes_check_tail(struct caller *caller, const char *call, int fd, bool by_stream);
/* Another process may write through any descriptor that exists now. */
void writes_share_all(void);

/* failures.c */
void transfer_show(struct text *shown, const struct transfer *transfer);

/* leaks.c */
void leaks_check_piles(struct caller *caller, const char *call);

/* locks.c */
OWN_EXTERN _Atomic int locks_held;
/* Any descriptor is about to be closed, while locks_held. True if that drops another's lock. */
bool locks_close_drops(int fd, int *through);
/* Descriptors from `first` to `last` hold no lock any more. */
void locks_forget(int first, int last);

#endif
