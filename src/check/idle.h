/*
 * Whether the rules have nothing to do for an open or a close, so that the wrapper need not call
 * them. A rule that looks at ordinary calls has to be named here.
 */
#ifndef OPENSHIM_CHECK_IDLE_H
#define OPENSHIM_CHECK_IDLE_H

#include "base/arch.h"
#include "check/effects.h"
#include "check/held.h"

#include <unistd.h>

/* With no other flag than these, an open only reads, and only nonportable-flag can object. */
#define PLAIN_FLAGS \
    (O_CLOEXEC | O_NOCTTY | O_NONBLOCK | O_NOFOLLOW | O_DIRECTORY | ARCH_O_LARGEFILE)

/* For check_before_open(), and for check_after_open() if the open gives a descriptor above 2. */
static ALWAYS_INLINE bool check_is_idle_for_open(const struct config *config, int flags)
{
    return !(flags & ~PLAIN_FLAGS) && !held.count &&
           config->levels[RULE_NONPORTABLE_FLAG] == LEVEL_OFF &&
           config->levels[RULE_CHECK_THEN_OPEN] == LEVEL_OFF &&
           config->levels[RULE_MISSING_CLOEXEC] == LEVEL_OFF &&
           (LIKELY(session_standing == STANDING_MEMBER) || !leads_session());
}

/* For check_before_stream_close(), of a descriptor with that record. */
static ALWAYS_INLINE bool check_is_idle_for_stream_close(const struct config *config, int fd,
                                                         const struct fd_record *record)
{
    return fd > STDERR_FILENO && record && record->state != FD_CLOSED && !held.count &&
           !(record->notes.watch & WATCH_TAIL) && !locks_held && !config->trace_stacks;
}

/* Stands in for check_before_close() if it returns true. */
static ALWAYS_INLINE bool check_take_idle_close(const struct config *config, int fd,
                                                const struct fd_record *record, const void *site)
{
    if (UNLIKELY(!check_is_idle_for_stream_close(config, fd, record) ||
                 record->owner != FD_OWNER_NONE))
        return false;
    held_note_step(site, fd);
    return true;
}

#endif
