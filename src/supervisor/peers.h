/*
 * The processes behind the thread ids in notifications. The supervisor sees no fork and no exit,
 * so it learns of a process at its first call, and keeps only a small cache.
 */
#ifndef OPENSHIM_SUPERVISOR_PEERS_H
#define OPENSHIM_SUPERVISOR_PEERS_H

#include "run/caller.h"

/* Sets caller->pid and caller->process from caller->tid. False if the thread has gone. */
bool peers_identify(struct caller *caller);
/* Before the caller's working directory changes: its children keep the one that they had. */
void peers_settle_children(struct caller *caller);
/* Whether caller->site lies in glibc's dynamic loader. */
bool peers_in_loader(struct caller *caller);

/* Between these two, the caller's next call waits before it reads the process's record. */
void peers_lock(const struct caller *caller);
void peers_unlock(const struct caller *caller);

#endif
