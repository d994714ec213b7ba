/* fopen, freopen and fclose. libc's own would open the file where no wrapper sees it. */
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "preload/descriptors.h"
#include "preload/perform.h"
#include "preload/piped.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* glibc reads this many letters of a mode, and keeps `c` in this bit of a stream's _flags2. */
enum {
    MODE_LETTERS = 7,
    STREAM_NOT_CANCELLABLE = 2
};

#define MODE_ENDS_AT_COMMA __GLIBC_PREREQ(2, 39)

struct mode {
    int flags; /* -1 if the mode is not valid */
    bool cancellable, maps;
};

static struct mode read_mode(const char *letters)
{
    struct mode mode = {.flags = O_RDONLY, .cancellable = true};

    if (*letters == 'w' || *letters == 'a')
        mode.flags = O_WRONLY | O_CREAT | (*letters == 'w' ? O_TRUNC : O_APPEND);
    else if (*letters != 'r')
        return (struct mode){.flags = -1};
    for (int at = 1;
         at < MODE_LETTERS && letters[at] && !(MODE_ENDS_AT_COMMA && letters[at] == ','); at++) {
        if (letters[at] == '+')
            mode.flags = (mode.flags & ~O_ACCMODE) | O_RDWR;
        mode.flags |= letters[at] == 'x' ? O_EXCL : letters[at] == 'e' ? O_CLOEXEC : 0;
        mode.cancellable &= letters[at] != 'c';
        mode.maps |= letters[at] == 'm';
    }
    return mode;
}

static ALWAYS_INLINE int open_for_stream(const void *site, const char *call, const char *path,
                                         struct mode mode, struct open_delegate *delegate)
{
    int flags = mode.flags;
    struct open_request request;
    long fd;

    if (flags < 0)
        return (int)preload_result(-EINVAL);
    open_request_init(&request, call, AT_FDCWD, path, flags, flags & O_CREAT ? 0666 : 0);
    request.libc_flags = true;
    fd = perform_open(site, &request, delegate, mode.cancellable);
    if (fd >= 0 && !delegate && (flags & (O_APPEND | O_ACCMODE)) == (O_APPEND | O_WRONLY))
        sys_call(SYS_lseek, fd, 0, SEEK_END);
    return (int)preload_result(fd);
}

static FILE *own(FILE *stream)
{
    if (stream && preload_tracks())
        fdtable_own(stream->_fileno, FD_OWNER_FILE);
    return stream;
}

static void discard(int fd)
{
    if (preload_tracks())
        fdtable_closed(fd, NULL);
    sys_call(SYS_close, fd);
}

/*
 * Has libc reset a stream for `mode` on /dev/null, then puts `fd` in that file's place. This is
 * the one way to give libc a mode string without a path. Closes `fd`.
 */
static FILE *restart_stream(const void *site, FILE *stream, const char *mode, int fd)
{
    SCRATCH_SCOPE;
    struct text plain = text_in_scratch(strlen(mode) + 1);
    char *exclusive;

    text_add(&plain, mode);
    while ((exclusive = memchr(plain.data, 'x', strnlen(plain.data, strcspn(plain.data, ",")))))
        *exclusive = 'b';
    if (fd == stream->_fileno)
        fd = preload_fcntl((struct way_in){site, true}, fd, F_DUPFD_CLOEXEC, 0);
    stream = NEXT(freopen)(fd < 0 ? "" : perform_marked("/dev/null"), plain.data, stream);
    if (stream)
        preload_dup3((struct way_in){site, true}, fd, stream->_fileno,
                     read_mode(mode).flags & O_CLOEXEC);
    if (fd >= 0)
        discard(fd);
    return stream;
}

struct next_fopen {
    struct open_delegate delegate;
    const struct next *next;
    const char *mode;
    FILE *stream;
};

static int open_through_next(struct open_delegate *delegate, const struct host_open *open,
                             const char *path)
{
    struct next_fopen *next = (struct next_fopen *)delegate;

    (void)open;
    next->stream = ((__typeof__(&fopen))next->next->function)(path, next->mode);
    return next->stream ? next->stream->_fileno : -1;
}

static HOTTEST FILE *open_stream(const void *site, const struct next *next, const char *path,
                                 const char *mode)
{
    struct next_fopen through = {{.open = open_through_next}, next, mode, NULL};
    bool delegates = next->foreign && !preload_emulates();
    struct mode meant = read_mode(mode);
    int fd = open_for_stream(site, "fopen", path, meant, delegates ? &through.delegate : NULL);
    FILE *stream;

    if (fd < 0 || through.stream)
        return own(through.stream);
    /* fdopen reads fewer letters of a mode than fopen does. */
    stream = NEXT(fdopen)(fd, (const char[]){*mode, (meant.flags & O_ACCMODE) == O_RDWR ? '+' : 'b',
                                             meant.maps ? 'm' : 'b', '\0'});
    if (!stream)
        discard(fd);
    else if (!meant.cancellable)
        stream->_flags2 |= STREAM_NOT_CANCELLABLE;
    /* freopen sets up the conversion, but then leaves the stream with no orientation. */
    if (stream && mode[1] && strstr(mode, ",ccs=") &&
        (stream = restart_stream(site, stream, mode, fd)))
        stream->_mode = 1;
    return own(stream);
}

EXPORT HOTTEST FILE *fopen(const char *path, const char *mode)
{
    return open_stream(CALL_SITE, NEXT_ENTRY(fopen), path, mode);
}
EXPORT_TWIN(_IO_fopen, fopen);

EXPORT HOT FILE *fopen64(const char *path, const char *mode)
{
    return open_stream(CALL_SITE, NEXT_ENTRY(fopen64), path, mode);
}

EXPORT FILE *freopen(const char *path, const char *mode, FILE *stream)
{
    char link[PROC_PATH_ROOM];
    int old = stream->_fileno, saved_errno = errno, fd;

    /* What is buffered belongs in the file as it was before this open truncates it. */
    fflush(stream);
    errno = saved_errno;
    fd = open_for_stream(CALL_SITE, "freopen", path ? path : path_of_fd(link, 0, old),
                         read_mode(mode), NULL);
    saved_errno = errno;
    if (old >= 0 && old != fd)
        preload_stream_closing(CALL_SITE, "freopen", old);
    stream = restart_stream(CALL_SITE, stream, mode, fd);
    if (stream || fd < 0)
        errno = saved_errno;
    return own(stream);
}
EXPORT_TWIN(freopen64, freopen);

static __typeof__(&fclose) next_fclose(void)
{
    return NEXT(fclose);
}

static long close_natively(void *stream)
{
    return next_fclose()(stream);
}

static NOINLINE int close_emulated(const void *site, FILE *stream)
{
    struct caller caller = preload_caller(site);
    unsigned fd = (unsigned)stream->_fileno;

    return (int)emulated_close(&caller, fd, fd, close_natively, stream);
}

EXPORT HOTTEST int fclose(FILE *stream)
{
    pid_t child = preload_piped_release(stream);
    bool emulated = stream->_fileno >= 0 && preload_emulates();

    if (stream->_fileno >= 0)
        preload_stream_closing(CALL_SITE, "fclose", stream->_fileno);
    if (child)
        return preload_piped_wait(child, emulated ? close_emulated(CALL_SITE, stream)
                                                  : next_fclose()(stream));
    return emulated ? close_emulated(CALL_SITE, stream) : next_fclose()(stream);
}
EXPORT_TWIN(_IO_fclose, fclose);
