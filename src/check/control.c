/* What dup and fcntl tell the rules, and fcntl-wrong-flag. */
#include "check/effects.h"
#include "check/held.h"

void check_duplicated(struct caller *caller, int from, int to, bool placed)
{
    struct fd_record *source = record_in_state(from, FD_OPEN), *copy = record_in_state(to, FD_OPEN);

    held_note_move(caller, from);
    if (!source || !copy)
        return;
    check_repositioned(from);
    if (placed) {
        notes_mark(source, MARK_DISOWNED);
        notes_mark(copy, MARK_PASSED);
    }
    notes_mark(copy, source->notes.marks & MARK_BLAMED);
    copy->notes.watch = source->notes.watch & WATCH_APPEND;
}

/* F_SETFL ignores what it cannot change, so a program may hand it the flags of the open again. */
static bool repeats_open_flags(int fd, int flags)
{
    const int changeable = O_APPEND | O_ASYNC | O_DIRECT | O_NOATIME | O_NONBLOCK;
    const struct fd_record *record = record_in_state(fd, FD_OPEN);

    return record && !((record->flags ^ flags) & ~changeable);
}

int check_before_set_flags(struct caller *caller, int fd, int command, int flags)
{
    char room[2 * SHOWN_ROOM];
    struct text shown = TEXT_IN(room);
    struct finding finding;

    /* A negative value comes of a failed F_GETFD or F_GETFL, and has every bit. */
    if (!(flags & O_CLOEXEC) || flags < 0 || (command == F_SETFL && repeats_open_flags(fd, flags)))
        return 0;
    text_addf(&shown, "fcntl(%d, %s, ", fd, command == F_SETFD ? "F_SETFD" : "F_SETFL");
    if (command == F_SETFD && (flags & FD_CLOEXEC)) {
        text_add(&shown, "FD_CLOEXEC|");
        flags &= ~FD_CLOEXEC;
    }
    flags_add_bits(&shown, flags);
    text_add_char(&shown, ')');
    finding = finding_about(RULE_FCNTL_WRONG_FLAG, "fcntl", fd, shown.data);
    return finding_report(caller, &finding);
}

void check_flags_set(int fd, int command, int flags)
{
    struct fd_record *record;

    if (command == F_SETFD && !(flags & FD_CLOEXEC) && (record = record_in_state(fd, FD_OPEN)))
        notes_mark(record, MARK_PASSED);
    if (command == F_SETFL && (flags & O_APPEND) && (record = fdtable_get(fd))) {
        record->notes.marks &= ~MARK_END_KNOWN;
        record->notes.watch = WATCH_APPEND;
    } else if (command == F_SETFL && (record = fdtable_find(fd)) && record->notes.watch) {
        record->notes.watch &= ~WATCH_APPEND;
    }
}
