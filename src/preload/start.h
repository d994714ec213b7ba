/* The parts of starting up, and of handing the run on to the next program. */
#ifndef OPENSHIM_PRELOAD_START_H
#define OPENSHIM_PRELOAD_START_H

#include "preload/preload.h"
#include "run/ticket.h"

#include <link.h>

/* Attaches the run that the environment names, or makes one. Exits with 125 on a bad option. */
void preload_join_run(char *const *environment);
/* Binds the next definitions that may not be libc's. `self` is this library. */
void preload_bind_foreign(const struct link_map *self);
/* Registers the fork handlers. */
void preload_watch_forks(void);

/* Around a fork that runs no atfork handlers. The parent calls the second, with or without a child.
 */
void preload_before_fork(void);
void preload_after_fork_in_parent(void);
void preload_after_fork_in_child(void);

#endif
