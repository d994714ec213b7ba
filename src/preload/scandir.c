/* scandir() and scandirat(). */
#include "preload/inside.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

typedef int filter_fn(const struct dirent *);
typedef int order_fn(const struct dirent **, const struct dirent **);

struct scan {
    DIR *directory;
    struct dirent **entries;
    size_t count, room;
};

static bool keep_entry(struct scan *scan, const struct dirent *entry)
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

static bool collect(struct scan *scan, filter_fn *filter, order_fn *order)
{
    const struct dirent *entry;

    while (errno = 0, (entry = readdir(scan->directory)))
        if ((!filter || filter(entry)) && !keep_entry(scan, entry))
            return false;
    if (errno != 0)
        return false;
    if (order && scan->count > 1)
        qsort(scan->entries, scan->count, sizeof *scan->entries, (comparison_fn_t)order);
    return true;
}

static void discard(void *argument)
{
    struct scan *scan = argument;

    while (scan->count > 0)
        free(scan->entries[--scan->count]);
    free(scan->entries);
    inside_closedir(scan->directory);
}

/* The program's two functions may be cancellation points. */
static NOINLINE bool collect_or_discard(struct scan *scan, filter_fn *filter, order_fn *order)
{
    bool complete;

    pthread_cleanup_push(discard, scan);
    complete = collect(scan, filter, order);
    pthread_cleanup_pop(!complete);
    return complete;
}

static int scan_directory(struct origin origin, int dirfd, const char *path, struct dirent ***list,
                          filter_fn *filter, order_fn *order)
{
    int saved_errno = errno;
    struct scan scan = {.directory = inside_opendir(origin, dirfd, path)};

    if (!scan.directory || !collect_or_discard(&scan, filter, order))
        return -1;
    closedir(scan.directory);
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
