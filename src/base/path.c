#include "base/path.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

const char *path_below(const char *path, const char *directory)
{
    size_t length = strlen(directory);

    if (length == 1)
        return path[1] ? path : "";
    if (strncmp(path, directory, length) != 0 || (path[length] && path[length] != '/'))
        return NULL;
    return path + length;
}

void path_push(struct text *path, const char *name, size_t length)
{
    if (path->length == 0 || path->data[path->length - 1] != '/')
        text_add_char(path, '/');
    text_add_bytes(path, name, length);
}

void path_push_rest(struct text *path, const char *rest)
{
    if (*rest)
        path_push(path, rest + 1, strlen(rest + 1));
}

void path_pop(struct text *path)
{
    size_t slash = (size_t)(path_last(path->data) - path->data);

    text_truncate(path, slash > 1 ? slash - 1 : slash);
}

HOT const char *path_last(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

bool paths_are_siblings(const char *one, const char *other)
{
    size_t length = (size_t)(path_last(other) - other);

    return path_last(one) == one + length && strncmp(one, other, length) == 0;
}

static void push_names(struct text *path, const char *relative, bool collapses)
{
    while (*relative) {
        size_t length = (size_t)(strchrnul(relative, '/') - relative);

        if (collapses && length == 2 && strncmp(relative, "..", 2) == 0)
            path_pop(path);
        else if (length > 1 || (length == 1 && *relative != '.'))
            path_push(path, relative, length);
        relative += length + (relative[length] == '/');
    }
}

void path_push_tidy(struct text *path, const char *relative)
{
    if (path->length == 0)
        text_add_char(path, '/');
    push_names(path, relative, false);
}

void path_push_collapsed(struct text *path, const char *relative)
{
    push_names(path, relative, true);
}

const char *path_of_fd(char buffer[PROC_PATH_ROOM], pid_t pid, int fd)
{
    struct text path = text_in(buffer, PROC_PATH_ROOM);

    if (pid)
        text_addf(&path, "/proc/%d", pid);
    else
        text_add(&path, "/proc/thread-self");
    if (fd == AT_FDCWD)
        text_add(&path, "/cwd");
    else
        text_addf(&path, "/fd/%d", fd);
    return buffer;
}

/* Opens the directory that the first `length` bytes of `path` name, a piece at a time. */
static int open_in_pieces(const char *path, size_t length, char piece[PATH_MAX])
{
    int fd = AT_FDCWD;

    while (length > 0) {
        const char *cut = length < PATH_MAX ? path + length : memrchr(path, '/', PATH_MAX);
        size_t size = cut ? (size_t)(cut - path) : 0;
        int above AUTO_CLOSE = fd;

        memcpy(piece, path, size);
        piece[size] = '\0';
        fd = (int)sys_call(SYS_openat, above, piece, O_PATH | O_DIRECTORY | O_CLOEXEC);
        if (fd < 0)
            return fd;
        size += size < length;
        path += size;
        length -= size;
    }
    return fd;
}

static int move_out_of_the_way(int fd)
{
    int low AUTO_CLOSE = fd;
    long high = sys_call(SYS_fcntl, low, F_DUPFD_CLOEXEC, low + 64);

    return (int)(high >= 0 ? high : sys_call(SYS_fcntl, low, F_DUPFD_CLOEXEC, 0));
}

const char *path_shorten(const char *path, size_t limit)
{
    size_t length = strlen(path), keep = limit - PROC_PATH_ROOM / 2;
    const char *tail;
    struct text shorter;
    char *buffer;
    int fd;

    if (LIKELY(length < limit))
        return path;
    /* The longer the tail, the more of the errors are left to the call that uses it. */
    tail = strchr(path + length - keep, '/');
    if (!tail || !tail[1])
        tail = memrchr(path, '/', length - 1);
    buffer = scratch_get(PATH_MAX);
    if (!tail || tail == path || !buffer)
        return path;
    fd = open_in_pieces(path, (size_t)(tail - path), buffer);
    if (fd == -ENOENT || fd == -ENOTDIR)
        return fd == -ENOENT ? "/proc/self/none/none" : "/dev/null/none";
    if (fd < 0 || (fd = move_out_of_the_way(fd)) < 0 || !scratch_hold_fd(fd))
        return path;
    shorter = text_in(buffer, limit);
    text_addf(&shorter, "/proc/%d/fd/%d%s", sys_getpid(), fd, tail);
    return shorter.cut ? path : buffer;
}

int path_read_link(const char *link, struct text *target)
{
    long length = sys_readlink(AT_FDCWD, link, target->data, target->capacity);

    text_truncate(target, length < 0 ? 0 : (size_t)length);
    return length < 0 ? (int)length : 0;
}

/* Puts a slash and the name that `child` has in `parent` in front of *start. */
static int prepend_name(int parent, int child, char **start, const char *floor)
{
    SCRATCH_SCOPE;
    struct stat wanted, found;
    struct entries entries;
    const struct dirent64 *entry;
    int error = sys_fstat(child, &wanted);

    entries_start(&entries, parent);
    while (!error && (entry = entries_next(&entries))) {
        size_t length = strlen(entry->d_name);

        if (sys_fstatat(parent, entry->d_name, &found, AT_SYMLINK_NOFOLLOW) < 0 ||
            !same_file(&found, &wanted))
            continue;
        if ((size_t)(*start - floor) <= length)
            return -ENAMETOOLONG;
        *start -= length;
        memcpy(*start, entry->d_name, length);
        *--*start = '/';
        return 0;
    }
    return error ? error : -ENOENT;
}

/* The kernel names nothing deeper than a page. Climb until it does, noting each step. */
static int name_deep_directory(const char *link, struct text *target)
{
    SCRATCH_SCOPE;
    char *floor = scratch_get(PATH_ROOM), *start, above[PROC_PATH_ROOM];
    int fd AUTO_CLOSE = sys_open(link, O_PATH | O_DIRECTORY, 0);
    int error = -ENAMETOOLONG;

    if (!floor || fd < 0)
        return error;
    start = floor + PATH_ROOM - 1;
    *start = '\0';
    while (error == -ENAMETOOLONG) {
        int child AUTO_CLOSE = fd;

        fd = (int)sys_call(SYS_openat, child, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        error = fd < 0 ? fd : prepend_name(fd, child, &start, floor);
        if (error)
            return error;
        error = path_read_link(path_of_fd(above, 0, fd), target);
    }
    text_add(target, start);
    return target->cut ? -ENAMETOOLONG : error;
}

int path_read_proc_link(const char *link, struct text *target)
{
    int error = path_read_link(link, target);

    if (error == -ENAMETOOLONG && target->capacity > PATH_MAX)
        return name_deep_directory(link, target);
    return error;
}

int path_real(const char *path, struct text *real)
{
    char link[PROC_PATH_ROOM];
    int fd AUTO_CLOSE = sys_open(path, O_PATH, 0);

    return fd < 0 ? fd : path_read_proc_link(path_of_fd(link, 0, fd), real);
}
