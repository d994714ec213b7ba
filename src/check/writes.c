/* The rules that follow a descriptor's writes: stale-tail and pwrite-on-append. */
#include "check/effects.h"

#include "base/hash.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <stdio.h>
#include <stdio_ext.h>
#include <sys/statfs.h>
#include <sys/uio.h>

#ifndef RWF_NOAPPEND
#define RWF_NOAPPEND 0x20
#endif

/* Forks so far. Not part of the table: a vfork child may count too. */
static _Atomic uint32_t forks;

void writes_share_all(void)
{
    forks++;
}

static NOINLINE void watch_tail(int fd, struct fd_notes *notes)
{
    struct stat st;

    if (sys_fstat(fd, &st) < 0 || !S_ISREG(st.st_mode) || st.st_size == 0)
        return;
    notes->old_size = st.st_size;
    notes->file = file_identity(&st);
    notes->forks = forks;
    notes->watch = WATCH_TAIL;
}

void writes_start_watching(struct caller *caller, int fd, struct fd_record *record)
{
    int flags = record->flags;
    bool starts_empty = (flags & O_TRUNC) || flags_are_tmpfile(flags) ||
                        (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL);

    if (flags & O_APPEND) {
        atomic_store_explicit(&record->notes.watch, WATCH_APPEND, memory_order_relaxed);
        if (starts_empty)
            notes_mark(record, MARK_END_KNOWN);
    } else if ((flags & (O_ACCMODE | O_PATH)) == O_WRONLY && !starts_empty &&
               rule_is_on(caller, RULE_STALE_TAIL)) {
        watch_tail(fd, &record->notes);
    }
}

void check_repositioned(int fd)
{
    struct fd_record *record = fdtable_find(fd);

    if (record && (record->notes.watch & WATCH_TAIL))
        record->notes.watch &= ~WATCH_TAIL;
}

/* A count that threads have raced over is only too low, which the kernel's offset then shows. */
void check_written(struct fd_record *record, size_t count)
{
    int64_t before = atomic_load_explicit(&record->notes.position, memory_order_relaxed);

    atomic_store_explicit(&record->notes.position, before + (int64_t)count, memory_order_relaxed);
}

/* The files of /sys and the like claim a size, but a write is a command and leaves no tail. */
static bool stores_bytes(int fd, const struct stat *st)
{
    struct statfs system = {0};

    return st->st_blocks > 0 || (sys_call(SYS_fstatfs, fd, &system) == 0 && system.f_blocks > 0);
}

/*
 * How far the file has been rewritten, or 0 if that is in doubt. A write, seek or truncation that
 * no wrapper saw shows as an offset or a size other than the expected one.
 */
static off_t rewritten_length(int fd, const struct fd_notes *notes, bool by_stream)
{
    off_t offset;
    struct stat st;

    if (notes->forks != forks || (notes->stream ? !by_stream : notes->position == 0))
        return 0;
    offset = sys_call(SYS_lseek, fd, 0, SEEK_CUR);
    if (offset < 0 || (!notes->stream && offset != notes->position))
        return 0;
    if (offset >= notes->old_size || sys_fstat(fd, &st) < 0 || st.st_nlink == 0)
        return 0;
    if (file_identity(&st) != notes->file || st.st_size != notes->old_size)
        return 0;
    if (notes->stream)
        offset += (off_t)__fpending(notes->stream);
    return offset < notes->old_size && stores_bytes(fd, &st) ? offset : 0;
}

int writes_check_tail(struct caller *caller, const char *call, int fd, bool by_stream)
{
    SCRATCH_SCOPE;
    struct fd_notes *notes = &fdtable_find(fd)->notes;
    off_t length = rewritten_length(fd, notes, by_stream);
    struct text shown, why;
    struct finding finding;

    if (length == 0)
        return 0;
    shown = text_in_scratch(SHOWN_ROOM);
    text_addf(&shown, "%s, with descriptor %d at offset %ld", call, fd, length);
    why = text_in_scratch(2 * SHOWN_ROOM);
    text_addf(&why, "%s Of the old %ld bytes, the last %ld remain.", rule_get(RULE_STALE_TAIL)->why,
              notes->old_size, notes->old_size - length);
    finding = finding_about(RULE_STALE_TAIL, call, fd, shown.data);
    finding.why = why.data;
    finding.closed_at = caller->site;
    finding.at_open_site = true;
    return finding_report(caller, &finding);
}

static NOINLINE int check_offset_is_end(struct caller *caller, const struct transfer *transfer,
                                        struct fd_record *record)
{
    SCRATCH_SCOPE;
    struct text shown, why;
    struct finding finding;
    struct stat st;

    if (sys_fstat(transfer->fd, &st) < 0 || !S_ISREG(st.st_mode))
        return 0;
    record->notes.position = st.st_size;
    notes_mark(record, MARK_END_KNOWN);
    if (transfer->offset == st.st_size || !(sys_call(SYS_fcntl, transfer->fd, F_GETFL) & O_APPEND))
        return 0;
    shown = text_in_scratch(SHOWN_ROOM);
    transfer_show(&shown, transfer);
    why = text_in_scratch(SHOWN_ROOM);
    text_addf(&why, "POSIX has this write go to offset %ld; Linux appends it, at %ld.",
              transfer->offset, st.st_size);
    finding = finding_about(RULE_PWRITE_ON_APPEND, transfer->call, transfer->fd, shown.data);
    finding.why = why.data;
    return finding_report(caller, &finding);
}

int check_before_pwrite(struct caller *caller, const struct transfer *transfer,
                        struct fd_record *record)
{
    const struct fd_notes *notes = &record->notes;

    check_repositioned(transfer->fd);
    if (!(notes->watch & WATCH_APPEND) || !rule_is_on(caller, RULE_PWRITE_ON_APPEND) ||
        (transfer->flags & (RWF_APPEND | RWF_NOAPPEND)) || transfer->count == 0 ||
        transfer->offset < 0)
        return 0;
    /* A writer that keeps to the end makes the kernel be asked once, not at every write. */
    if ((notes->marks & MARK_END_KNOWN) && transfer->offset == notes->position)
        return 0;
    return check_offset_is_end(caller, transfer, record);
}
