/*
 * Directory streams. libc's readdir calls getdents64 where no wrapper sees it, so while paths are
 * mapped a DIR is one of ours. Any other is passed on to libc.
 */
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/listing.h"
#include "preload/descriptors.h"
#include "preload/perform.h"

#include <dirent.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

/* glibc's DIR starts with its descriptor too, and then has a small number. */
enum {
    OURS = 0x6f736864,
    BUFFER_SIZE = 32768
};

struct stream {
    int fd;
    int tag;
    pthread_mutex_t lock;
    size_t at, filled;
    off_t position;
    _Alignas(struct dirent) char buffer[BUFFER_SIZE];
};

static struct stream *ours(DIR *directory)
{
    struct stream *stream = (struct stream *)directory;

    return stream && stream->tag == OURS ? stream : NULL;
}

static DIR *own(DIR *directory)
{
    if (directory && preload_tracks())
        fdtable_own(((struct stream *)directory)->fd, FD_OWNER_DIR);
    return directory;
}

static DIR *make_stream(int fd)
{
    struct stream *stream = malloc(sizeof *stream);

    if (stream) {
        memset(stream, 0, offsetof(struct stream, buffer));
        stream->fd = fd;
        stream->tag = OURS;
        pthread_mutex_init(&stream->lock, NULL);
    }
    return (DIR *)stream;
}

/* Another preload's readdir needs libc's DIR, which lists the right entries more often than not. */
static bool needs_our_stream(int fd)
{
    SCRATCH_SCOPE;
    struct caller caller = preload_caller(NULL);
    struct name name;

    if (!caller.config->maps_paths)
        return false;
    if (!NEXT_ENTRY(opendir)->foreign && !NEXT_ENTRY(readdir)->foreign &&
        !NEXT_ENTRY(readdir64)->foreign)
        return true;
    name.virtual = text_in_scratch(PATH_ROOM);
    return !preload_supervisor_agrees() && names_lookup(&caller, fd, &name) == 0 &&
           listing_is_merged(caller.config, &name);
}

static long close_natively(void *directory)
{
    struct stream *stream = ours(directory);
    long result;

    if (!stream)
        return NEXT(closedir)(directory);
    result = sys_call(SYS_close, stream->fd);
    stream->tag = 0;
    free(stream);
    return preload_result(result);
}

struct next_opendir {
    struct open_delegate delegate;
    const struct next *next;
    DIR *directory;
};

static int open_through_next(struct open_delegate *delegate, const struct host_open *open,
                             const char *path)
{
    struct next_opendir *next = (struct next_opendir *)delegate;

    (void)open;
    next->directory = ((__typeof__(&opendir))next->next->function)(path);
    return next->directory ? ((struct stream *)next->directory)->fd : -1;
}

static DIR *stream_on(int fd, bool is_directory)
{
    struct stat st;
    int error;

    if (!needs_our_stream(fd))
        return NEXT(fdopendir)(fd);
    if (is_directory)
        return make_stream(fd);
    error = sys_fstat(fd, &st);
    if (error || !S_ISDIR(st.st_mode)) {
        errno = error ? -error : ENOTDIR;
        return NULL;
    }
    sys_call(SYS_fcntl, fd, F_SETFD, FD_CLOEXEC);
    return make_stream(fd);
}

EXPORT DIR *opendir(const char *path)
{
    struct next_opendir through = {{.open = open_through_next}, NEXT_ENTRY(opendir), NULL};
    bool delegates = through.next->foreign && !preload_emulates() &&
                     (!preload_maps_paths() || preload_supervisor_agrees());
    struct open_request request;
    DIR *directory;
    int fd;

    open_request_init(&request, "opendir", AT_FDCWD, path,
                      O_RDONLY | O_NONBLOCK | O_DIRECTORY | O_CLOEXEC, 0);
    request.libc_flags = true;
    fd = (int)preload_result(
        perform_open(CALL_SITE, &request, delegates ? &through.delegate : NULL, false));
    if (fd < 0 || delegates)
        return own(through.directory);
    directory = stream_on(fd, true);
    if (!directory) {
        preload_stream_closing(CALL_SITE, "opendir", fd);
        sys_call(SYS_close, fd);
    }
    return own(directory);
}

EXPORT DIR *fdopendir(int fd)
{
    DIR *directory = stream_on(fd, false);

    preload_descriptor_result(CALL_SITE, "fdopendir", fd, directory ? 0 : -1);
    return own(directory);
}

EXPORT int closedir(DIR *directory)
{
    int fd = directory ? ((struct stream *)directory)->fd : -1;
    struct caller caller = preload_caller(CALL_SITE);

    if (fd >= 0)
        preload_stream_closing(CALL_SITE, "closedir", fd);
    if (fd >= 0 && preload_emulates())
        return (int)emulated_close(&caller, (unsigned)fd, (unsigned)fd, close_natively, directory);
    return (int)close_natively(directory);
}

/* With the lock. Returns 0 or an errno; *entry is NULL at the end. */
static int next_entry(const void *site, struct stream *stream, struct dirent **entry)
{
    *entry = NULL;
    if (stream->at == stream->filled) {
        long filled = preload_call(site, SYS_getdents64, stream->fd, stream->buffer, BUFFER_SIZE);

        /* A directory that has been removed is simply empty. */
        if (filled <= 0)
            return filled == -ENOENT ? 0 : (int)-filled;
        stream->at = 0;
        stream->filled = (size_t)filled;
    }
    *entry = (struct dirent *)(stream->buffer + stream->at);
    stream->at += (*entry)->d_reclen;
    stream->position = (*entry)->d_off;
    return 0;
}

static struct dirent *read_entry(const void *site, struct stream *stream)
{
    struct dirent *entry;
    int error;

    pthread_mutex_lock(&stream->lock);
    error = next_entry(site, stream, &entry);
    pthread_mutex_unlock(&stream->lock);
    if (error)
        errno = error;
    return entry;
}

EXPORT struct dirent *readdir(DIR *directory)
{
    return ours(directory) ? read_entry(CALL_SITE, ours(directory)) : NEXT(readdir)(directory);
}

EXPORT struct dirent64 *readdir64(DIR *directory)
{
    return ours(directory) ? (void *)read_entry(CALL_SITE, ours(directory))
                           : NEXT(readdir64)(directory);
}

EXPORT int readdir_r(DIR *directory, struct dirent *entry, struct dirent **result)
{
    struct stream *stream = ours(directory);
    int error;

    if (!stream)
        return NEXT(readdir_r)(directory, entry, result);
    pthread_mutex_lock(&stream->lock);
    error = next_entry(CALL_SITE, stream, result);
    if (*result && strlen((*result)->d_name) > NAME_MAX)
        error = ENAMETOOLONG;
    if (*result)
        *result = error ? NULL
                        : memcpy(entry, *result,
                                 offsetof(struct dirent, d_name) + strlen((*result)->d_name) + 1);
    pthread_mutex_unlock(&stream->lock);
    return error;
}
EXPORT_TWIN(readdir64_r, readdir_r);

static void seek(struct stream *stream, long position)
{
    pthread_mutex_lock(&stream->lock);
    sys_call(SYS_lseek, stream->fd, position, SEEK_SET);
    stream->at = stream->filled = 0;
    stream->position = position;
    pthread_mutex_unlock(&stream->lock);
}

EXPORT void rewinddir(DIR *directory)
{
    if (ours(directory))
        seek(ours(directory), 0);
    else
        NEXT(rewinddir)(directory);
}

EXPORT void seekdir(DIR *directory, long position)
{
    if (ours(directory))
        seek(ours(directory), position);
    else
        NEXT(seekdir)(directory, position);
}

EXPORT long telldir(DIR *directory)
{
    return ours(directory) ? ours(directory)->position : NEXT(telldir)(directory);
}

EXPORT int dirfd(DIR *directory)
{
    return ours(directory) ? ours(directory)->fd : NEXT(dirfd)(directory);
}

EXPORT ssize_t getdents64(int fd, void *buffer, size_t size)
{
    size = size > INT_MAX ? INT_MAX : size;
    return perform_libc_call(LIBC_CALL(getdents64, fd, buffer, size),
                             SYSTEM_CALL(getdents64, fd, buffer, size));
}

EXPORT ssize_t getdirentries(int fd, char *buffer, size_t size, off_t *start)
{
    off_t position = sys_call(SYS_lseek, fd, 0, SEEK_CUR);
    long result =
        preload_call(CALL_SITE, SYS_getdents64, fd, buffer, size > INT_MAX ? INT_MAX : size);

    if (result >= 0)
        *start = position;
    return preload_result(result);
}
EXPORT_TWIN(getdirentries64, getdirentries);
