/*
 * A descriptor that was opened on a real file stays on it, and the kernel goes on reporting its
 * real name. The run's renames are logged, so that the name it has now can be worked out.
 */
#include "overlay/store.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

#define LOG LAYER_MOVED "/log"

void moves_add(const struct overlay *overlay, const char *from, const char *to, bool exchange)
{
    SCRATCH_SCOPE;
    struct text entry = text_in_scratch(2 * PATH_ROOM + 4);
    int fd AUTO_CLOSE = sys_open(store_file(overlay, LOG), O_WRONLY | O_APPEND, 0);

    if (fd == -ENOENT) {
        fd = sys_open(store_file(overlay, LOG), O_WRONLY | O_APPEND | O_CREAT, 0600);
        sys_call(SYS_fchmod, fd, 0600);
    }
    text_addf(&entry, "%c%s%c%s", exchange ? 'x' : 'r', from, '\0', to);
    sys_write_all(fd, entry.data, entry.length + 1);
}

static bool replace_start(struct text *path, const char *from, const char *to)
{
    const char *rest = path_below(path->data, from);
    size_t length = strlen(to);

    if (!rest || length + strlen(rest) >= path->capacity)
        return false;
    memmove(path->data + length, rest, strlen(rest) + 1);
    memcpy(path->data, to, length);
    path->length = strlen(path->data);
    return true;
}

static void replay(const struct overlay *overlay, struct text *lower)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = sys_open(store_file(overlay, LOG), O_RDONLY, 0);
    struct stat st;
    char *log = sys_fstat(fd, &st) == 0 ? scratch_get((size_t)st.st_size + 2) : NULL;
    long size = log ? sys_read_all(fd, log, (size_t)st.st_size) : 0;

    if (size <= 0)
        return;
    log[size] = log[size + 1] = '\0';
    for (const char *entry = log, *to; entry < log + size; entry = to + strlen(to) + 1) {
        to = entry + strlen(entry) + 1;
        if (*to && !replace_start(lower, entry + 1, to) && *entry == 'x')
            replace_start(lower, to, entry + 1);
    }
}

bool overlay_follow_real_file(const struct overlay *overlay, const char *link, struct text *lower)
{
    SCRATCH_SCOPE;
    struct layer_record origin;
    struct stat real, copy;

    if (!store_covers(overlay, lower->data))
        return true;
    replay(overlay, lower);
    return sys_stat(link, &real) == 0 && sys_lstat(store_upper(overlay, lower->data), &copy) == 0 &&
           origin_read(overlay, copy.st_dev, copy.st_ino, &origin) && origin.dev == real.st_dev &&
           origin.ino == real.st_ino;
}
