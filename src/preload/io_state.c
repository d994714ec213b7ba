/* Calls that the rules only have to know of: seeking, truncating, syncing, umask and setsid. */
#include "preload/descriptors.h"

#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static void note_repositioned(int fd)
{
    if (preload_tracks())
        check_repositioned(fd);
}

EXPORT off_t lseek(int fd, off_t offset, int whence)
{
    const struct next *next = NEXT_ENTRY(lseek);
    off_t result;

    if (offset != 0 || whence != SEEK_CUR)
        note_repositioned(fd);
    result = preload_may_skip(next, false)
                 ? preload_direct(SYS_lseek, fd, offset, whence, 0)
                 : ((__typeof__(&lseek))next->function)(fd, offset, whence);
    return preload_descriptor_result(CALL_SITE, "lseek", fd, result);
}
EXPORT_TWIN(lseek64, lseek);
EXPORT_TWIN(__lseek, lseek);

/* fileno() would set errno for a stream that has no descriptor. */
EXPORT int fseeko(FILE *stream, off_t offset, int whence)
{
    note_repositioned(stream->_fileno);
    return NEXT(fseeko)(stream, offset, whence);
}
EXPORT_TWIN(fseeko64, fseeko);
EXPORT_TWIN(fseek, fseeko);

EXPORT int fsetpos(FILE *stream, const fpos_t *position)
{
    note_repositioned(stream->_fileno);
    return NEXT(fsetpos)(stream, position);
}
EXPORT_TWIN(fsetpos64, fsetpos);

EXPORT void rewind(FILE *stream)
{
    note_repositioned(stream->_fileno);
    NEXT(rewind)(stream);
}

EXPORT int ftruncate(int fd, off_t length)
{
    note_repositioned(fd);
    return (int)preload_descriptor_result(CALL_SITE, "ftruncate", fd, NEXT(ftruncate)(fd, length));
}
EXPORT_TWIN(ftruncate64, ftruncate);

EXPORT int fsync(int fd)
{
    return (int)preload_descriptor_result(CALL_SITE, "fsync", fd, NEXT(fsync)(fd));
}

EXPORT int fdatasync(int fd)
{
    return (int)preload_descriptor_result(CALL_SITE, "fdatasync", fd, NEXT(fdatasync)(fd));
}

EXPORT mode_t umask(mode_t mask)
{
    if (preload_tracks())
        check_umask_changed(mask);
    return NEXT(umask)(mask);
}

EXPORT pid_t setsid(void)
{
    pid_t session = NEXT(setsid)();

    if (preload_tracks())
        check_session_changed();
    return session;
}
