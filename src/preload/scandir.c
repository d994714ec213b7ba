/*
 * scandir() and scandirat(). The directory is read and closed before the program's functions are
 * called. They may leave by longjmp, exception or cancellation, and no cleanup handler that C can
 * install without libgcc survives all three.
 */
#include "preload/inside.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

typedef int filter_fn(const struct dirent *);
typedef int order_fn(const struct dirent **, const struct dirent **);

struct scan {
    struct dirent **entries;
    size_t count, room;
};

static bool add_entry(struct scan *scan, const struct dirent *entry)
{
    struct dirent *copy;

    if (scan->count == INT_MAX) {
        errno = EOVERFLOW;
        return false;
    }
    if (scan->count == scan->room) {
        size_t room = scan->room ? 2 * scan->room : 16;
        struct dirent **larger = reallocarray(scan->entries, room, sizeof *larger);

        if (!larger)
            return false;
        scan->entries = larger;
        scan->room = room;
    }
    if (!(copy = malloc(entry->d_reclen)))
        return false;
    scan->entries[scan->count++] = memcpy(copy, entry, entry->d_reclen);
    return true;
}

static bool read_all(struct scan *scan, DIR *directory)
{
    const struct dirent *entry;

    while (errno = 0, (entry = readdir(directory)))
        if (!add_entry(scan, entry))
            return false;
    return errno == 0;
}

static void keep_only(struct scan *scan, filter_fn *filter)
{
    size_t kept = 0;

    for (size_t i = 0; i < scan->count; i++) {
        if (filter(scan->entries[i]))
            scan->entries[kept++] = scan->entries[i];
        else
            free(scan->entries[i]);
    }
    scan->count = kept;
}

static void discard(struct scan *scan)
{
    while (scan->count > 0)
        free(scan->entries[--scan->count]);
    free(scan->entries);
    scan->entries = NULL;
}

static int scan_directory(struct origin origin, int dirfd, const char *path, struct dirent ***list,
                          filter_fn *filter, order_fn *order)
{
    int saved_errno = errno;
    DIR *directory = inside_opendir(origin, dirfd, path);
    struct scan scan = {0};
    bool complete;

    if (!directory)
        return -1;
    complete = read_all(&scan, directory);
    inside_closedir(directory);
    if (complete && filter)
        keep_only(&scan, filter);
    /* libc's empty list is NULL, so programs do not free it. */
    if (!complete || scan.count == 0)
        discard(&scan);
    if (!complete)
        return -1;
    if (order && scan.count > 1)
        qsort(scan.entries, scan.count, sizeof *scan.entries, (comparison_fn_t)order);
    *list = scan.entries;
    errno = saved_errno;
    return (int)scan.count;
}

EXPORT int scandir(const char *path, struct dirent ***list, filter_fn *filter, order_fn *order)
{
    if (!preload_maps_paths())
        return NEXT(scandir)(path, list, filter, order);
    return scan_directory(ORIGIN, AT_FDCWD, path, list, filter, order);
}
EXPORT_TWIN(scandir64, scandir);

EXPORT int scandirat(int dirfd, const char *path, struct dirent ***list, filter_fn *filter,
                     order_fn *order)
{
    if (!preload_maps_paths())
        return NEXT(scandirat)(dirfd, path, list, filter, order);
    return scan_directory(ORIGIN, dirfd, path, list, filter, order);
}
EXPORT_TWIN(scandirat64, scandirat);
