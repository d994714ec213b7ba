/* The rules about closing: double-close, close-owned-fd, close-negative, and what a close ends. */
#include "check/effects.h"
#include "check/held.h"

#include <unistd.h>

/* A call that is about to close a descriptor. */
struct closing {
    struct caller *caller;
    const char *call;
    int fd;
    bool by_stream;
    bool by_close; /* close itself, and so perhaps a step of a loop that closes everything */
};

static int report_closing(const struct closing *closing, enum rule_id rule, const char *result,
                          const char *why)
{
    char room[SHOWN_ROOM];
    struct text shown = TEXT_IN(room);
    struct finding finding;

    text_addf(&shown, closing->by_close ? "%s(%d)%s" : "%s of descriptor %d%s", closing->call,
              closing->fd, result);
    finding = finding_about(rule, closing->call, closing->fd, shown.data);
    finding.why = why;
    return closing->by_close && closing->fd >= 0 ? held_unless_loop(closing->caller, &finding)
                                                 : finding_report(closing->caller, &finding);
}

static NOINLINE int check_locks(const struct closing *closing)
{
    char room[2 * SHOWN_ROOM];
    struct text why = TEXT_IN(room);
    int through, verdict = 0;

    if (rule_is_on(closing->caller, RULE_LOCK_DROPPED) &&
        locks_close_drops(closing->fd, &through)) {
        text_addf(&why, "%s The lock was taken through descriptor %d.",
                  rule_get(RULE_LOCK_DROPPED)->why, through);
        verdict = report_closing(closing, RULE_LOCK_DROPPED, "", why.data);
        if (verdict == 0)
            locks_forget(through, through);
    }
    if (verdict == 0)
        locks_forget(closing->fd, closing->fd);
    return verdict;
}

/* What holds for any way of closing. */
static HOT int check_closing(const struct closing *closing)
{
    struct fd_record *record = fdtable_find(closing->fd);
    int verdict = 0;

    /* The stream's own close is bound to fail now, which is no second mistake. */
    if (UNLIKELY(record && record->owner != FD_OWNER_NONE && !closing->by_stream))
        notes_mark(record, MARK_DISOWNED);
    if (UNLIKELY(record && (record->notes.watch & WATCH_TAIL)))
        verdict =
            writes_check_tail(closing->caller, closing->call, closing->fd, closing->by_stream);
    if (UNLIKELY(locks_held) && verdict == 0)
        verdict = check_locks(closing);
    if (UNLIKELY(closing->fd <= STDERR_FILENO) && verdict == 0)
        stdio_closing(closing->fd);
    /* A sweep learns where the normal path closes each file. */
    if (UNLIKELY(closing->caller->config->trace_stacks) && verdict == 0 &&
        closing->fd > STDERR_FILENO && record && record->state == FD_OPEN)
        report_closed(closing->caller, closing->fd, record->path);
    return verdict;
}

static NOINLINE int check_owner(const struct closing *closing, const struct fd_record *record)
{
    /* A child does well to close what it inherited this way, as fclose would flush it again. */
    if (closing->fd <= STDERR_FILENO || fdtable_inherited(record))
        return 0;
    if (record->state == FD_OPEN ? !descriptor_is_opened_file(closing->fd)
                                 : !fd_is_live(closing->fd))
        return 0;
    return report_closing(closing, RULE_CLOSE_OWNED_FD, "", NULL);
}

HOT int check_before_close(struct caller *caller, int fd)
{
    const struct closing closing = {caller, "close", fd, .by_close = true};
    const struct fd_record *record = fdtable_find(fd);

    held_note_close(caller, fd);
    if (fd < 0)
        return 0;
    if (UNLIKELY(record && record->owner != FD_OWNER_NONE) && check_owner(&closing, record) < 0)
        return -EINVAL;
    return check_closing(&closing);
}

/*
 * A site that closes a number which it has just found closed means "close if open", as a shell
 * does for 3>&-. It does so again to undo that, after whatever files the command has used.
 */
static _Atomic int last_probed = -1;
static const void *_Atomic closes_if_open;

/* Shells also undo redirections in ways that look like any other double close. */
static const module_glob shells[] = {"sh", "bash", "dash", "zsh*", "ksh*", "mksh", "busybox", ""};

void check_probed(int fd)
{
    struct fd_record *record = record_in_state(fd, FD_CLOSED);

    last_probed = fd;
    if (record)
        notes_mark(record, MARK_DISOWNED);
}

/* Whether another close of this FD_CLOSED number need not be meant for the file that had it. */
static bool is_excused(const struct fd_record *record)
{
    return fdtable_inherited(record) || (record->notes.marks & (MARK_DISOWNED | MARK_SQUATTER));
}

int check_close_failed(struct caller *caller, int fd, bool was_closed)
{
    const struct closing closing = {caller, "close", fd, .by_close = true};
    struct fd_record *record = fdtable_find(fd);
    uint8_t state = FD_UNKNOWN;

    if (fd < 0)
        return rule_is_on(caller, RULE_CLOSE_NEGATIVE)
                   ? report_closing(&closing, RULE_CLOSE_NEGATIVE, " = -1 EBADF", NULL)
                   : 0;
    if (atomic_exchange(&last_probed, -1) == fd && (!was_closed || is_excused(record)))
        closes_if_open = caller->site;
    if (!was_closed) {
        held_note_stray_close(caller);
        return 0;
    }
    /* The table took this for the close of an unseen descriptor. There was none, so undo that. */
    if (!atomic_compare_exchange_strong(&record->state, &state, FD_CLOSED))
        return 0;
    if (is_excused(record) || caller->site == closes_if_open || site_is_in(caller->site, shells))
        return 0;
    return report_closing(&closing, RULE_DOUBLE_CLOSE, " = -1 EBADF", NULL);
}

HOT void check_before_stream_close(struct caller *caller, const char *call, int fd)
{
    const struct closing closing = {caller, call, fd, .by_stream = true};
    const struct fd_record *closed = record_in_state(fd, FD_CLOSED);

    if (fd < 0 || !caller_has_table(caller))
        return;
    held_decide(caller, true);
    if (UNLIKELY(closed) && fd > STDERR_FILENO && !is_excused(closed) && !fd_is_live(fd))
        report_closing(&closing, RULE_DOUBLE_CLOSE, "", NULL);
    check_closing(&closing);
}

void check_before_close_range(struct caller *caller, const char *call, int first, int last)
{
    held_decide(caller, true);
    locks_forget(first, last);
    for (int fd = first; fd <= last && fd <= STDERR_FILENO; fd++)
        stdio_closing(fd);
    for (int fd = fdtable_next_open(first); fd >= 0 && fd <= last; fd = fdtable_next_open(fd + 1))
        check_closing(&(struct closing){caller, call, .fd = fd});
}

int check_before_replace(struct caller *caller, const char *call, int from, int to)
{
    const struct fd_record *record = fdtable_find(to);
    bool matters = locks_held || caller->config->trace_stacks ||
                   (record && (record->notes.watch & WATCH_TAIL));

    if (!matters || to < 0 || from == to || !fd_is_live(from))
        return 0;
    return check_closing(&(struct closing){caller, call, .fd = to});
}
