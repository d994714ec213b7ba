/* The rules that explain why a call on a descriptor has failed. */
#include "check/effects.h"
#include "check/held.h"

#include "base/errors.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <limits.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

#define DEV_NULL makedev(1, 3)
#define DEV_FULL makedev(1, 7)

enum {
    SECTOR = 512,
    PAGE = 4096
};

enum {
    MISALIGNED_BUFFER = 1 << 0,
    MISALIGNED_LENGTH = 1 << 1,
    MISALIGNED_OFFSET = 1 << 2
};

void transfer_show(struct text *shown, const struct transfer *transfer)
{
    text_addf(shown, "%s(%d, 0x%lx, %zu", transfer->call, transfer->fd,
              (unsigned long)transfer->data, transfer->count);
    if (transfer->positioned)
        text_addf(shown, ", %ld", transfer->offset);
    text_add_char(shown, ')');
}

/*
 * Whether I/O on `fd` is meant for a standard stream that is known not to be there, and not for the
 * file that has or had its number. That is so if the process started without the stream, or has
 * redirected and then closed it, as a shell does for >&-.
 */
static bool means_missing_stream(int fd, const struct fd_record *record)
{
    uint8_t marks = MARK_SQUATTER | (record->state == FD_CLOSED ? MARK_PASSED | MARK_DISOWNED : 0);

    return fd <= STDERR_FILENO && (record->notes.marks & marks);
}

/* `fd` is not open at all. */
static int check_dead(struct caller *caller, const char *call, int fd, const char *shown)
{
    const struct fd_record *record = record_in_state(fd, FD_CLOSED);
    struct finding finding;

    if (fd != -1 && (!record || means_missing_stream(fd, record)))
        return 0;
    held_decide(caller, true);
    finding =
        finding_about(fd == -1 ? RULE_USE_OF_FAILED_OPEN : RULE_USE_AFTER_CLOSE, call, fd, shown);
    return finding_report(caller, &finding);
}

static bool is_probe(const char *call)
{
    static const char probes[][8] = {"fstat", "fstat64", "dup", "dup2", "dup3"};

    for (size_t i = 0; i < COUNT_OF(probes); i++)
        if (strcmp(call, probes[i]) == 0)
            return true;
    return false;
}

void check_bad_descriptor(struct caller *caller, const char *call, int fd)
{
    char room[SHOWN_ROOM];
    struct text shown = TEXT_IN(room);

    if (!caller_has_table(caller) || (fd != -1 && fd_is_live(fd)))
        return;
    if (fd != -1 && is_probe(call)) {
        check_probed(fd);
        return;
    }
    text_addf(&shown, "%s(%d, ...) = -1 EBADF", call, fd);
    check_dead(caller, call, fd, shown.data);
}

/* nohup, glibc and gnulib open /dev/null or /dev/full the wrong way round, so that I/O fails. */
static bool is_unusable_on_purpose(int fd)
{
    struct stat st;

    return fd <= STDERR_FILENO && sys_fstat(fd, &st) == 0 && S_ISCHR(st.st_mode) &&
           (st.st_rdev == DEV_NULL || st.st_rdev == DEV_FULL);
}

static int check_access_mode(struct caller *caller, const struct transfer *transfer, int flags,
                             const char *shown)
{
    const struct fd_record *record = record_in_state(transfer->fd, FD_OPEN);
    struct wording wording = wording_in_scratch();
    int access = flags & O_ACCMODE;
    struct finding finding;

    if (!(flags & O_PATH) &&
        (access == O_RDWR || access == (transfer->writes ? O_WRONLY : O_RDONLY)))
        return 0;
    if (record &&
        ((record->notes.marks & MARK_BLAMED) || means_missing_stream(transfer->fd, record)))
        return 0;
    if (is_unusable_on_purpose(transfer->fd))
        return 0;
    text_addf(&wording.message, "%s on a descriptor that was opened with ", transfer->call);
    if (flags & O_PATH)
        flags_add_bits(&wording.message, O_PATH);
    else
        flags_add_names(&wording.message, access);
    if (access != O_WRONLY)
        text_add(&wording.why, "POSIX allows only the I/O that the access mode names.");
    finding = finding_about(RULE_ACCESS_MODE_MISMATCH, transfer->call, transfer->fd, shown);
    finding_reword(&finding, &wording);
    return finding_report(caller, &finding);
}

struct alignment {
    size_t memory, file;
};

static int misaligned_span(const void *buffer, size_t length, struct alignment alignment)
{
    return ((uintptr_t)buffer % alignment.memory ? MISALIGNED_BUFFER : 0) |
           (length % alignment.file ? MISALIGNED_LENGTH : 0);
}

static int misaligned_parts(const struct transfer *transfer, struct alignment alignment)
{
    const struct iovec *vector = transfer->data;
    off_t offset =
        transfer->positioned ? transfer->offset : sys_call(SYS_lseek, transfer->fd, 0, SEEK_CUR);
    int parts = offset > 0 && (size_t)offset % alignment.file ? MISALIGNED_OFFSET : 0;

    if (!transfer->vectored)
        return parts | misaligned_span(transfer->data, transfer->count, alignment);
    if (transfer->count > IOV_MAX || !probe_readable(vector, transfer->count * sizeof *vector))
        return 0;
    for (size_t i = 0; i < transfer->count; i++)
        parts |= misaligned_span(vector[i].iov_base, vector[i].iov_len, alignment);
    return parts;
}

/* Before Linux 6.1 nothing tells it, and it is one of the two common block sizes. */
static struct alignment required_alignment(const struct transfer *transfer)
{
    const struct alignment sector = {SECTOR, SECTOR}, page = {PAGE, PAGE};
#ifdef STATX_DIOALIGN
    struct statx about = {0};

    if (sys_call(SYS_statx, transfer->fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &about) == 0 &&
        (about.stx_mask & STATX_DIOALIGN) && about.stx_dio_mem_align && about.stx_dio_offset_align)
        return (struct alignment){about.stx_dio_mem_align, about.stx_dio_offset_align};
#endif
    return misaligned_parts(transfer, sector) ? sector : page;
}

static int check_alignment(struct caller *caller, const struct transfer *transfer,
                           const char *shown)
{
    static const char *const names[] = {NULL,
                                        "buffer",
                                        "length",
                                        "buffer and length",
                                        "offset",
                                        "buffer and offset",
                                        "length and offset",
                                        "buffer, length and offset"};
    struct alignment alignment = required_alignment(transfer);
    int parts = misaligned_parts(transfer, alignment);
    struct wording wording = wording_in_scratch();
    struct finding finding;

    if (!parts)
        return 0;
    text_addf(&wording.message, "O_DIRECT I/O with a misaligned %s", names[parts]);
    text_addf(&wording.why, "Here Linux wants the %s to be a multiple of %zu.", names[parts],
              parts == MISALIGNED_BUFFER ? alignment.memory : alignment.file);
    finding = finding_about(RULE_DIRECT_MISALIGNED, transfer->call, transfer->fd, shown);
    finding_reword(&finding, &wording);
    return finding_report(caller, &finding);
}

int check_transfer_failed(struct caller *caller, const struct transfer *transfer, int error)
{
    SCRATCH_SCOPE;
    long flags = sys_call(SYS_fcntl, transfer->fd, F_GETFL);
    char room[SHOWN_ROOM];
    struct text shown = TEXT_IN(room);

    /* A transfer of nothing is a way to ask whether a descriptor is open, and for what. */
    if (error == EBADF && transfer->count == 0 && transfer->fd != -1)
        return 0;
    transfer_show(&shown, transfer);
    text_addf(&shown, " = -1 %s", error_name(error));
    if (flags < 0)
        return error == EBADF ? check_dead(caller, transfer->call, transfer->fd, shown.data) : 0;
    if (error == EBADF)
        return check_access_mode(caller, transfer, (int)flags, shown.data);
    return flags & O_DIRECT ? check_alignment(caller, transfer, shown.data) : 0;
}
