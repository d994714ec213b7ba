#include "base/maps.h"

#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

enum {
    MAPS_ROOM = 4 * PATH_MAX
};

void maps_start(struct maps *maps, pid_t tid)
{
    char room[PROC_PATH_ROOM];
    struct text name = TEXT_IN(room);

    text_addf(&name, tid ? "/proc/%d/maps" : "/proc/thread-self/maps", tid);
    *maps = (struct maps){.fd = sys_open(room, O_RDONLY, 0)};
    if (maps->fd >= 0 && scratch_hold_fd(maps->fd))
        maps->buffer = scratch_get(MAPS_ROOM);
}

static char *next_line(struct maps *maps)
{
    char *line = maps->buffer + maps->at, *newline;

    while (!(newline = memchr(line, '\n', maps->filled - maps->at))) {
        long got;

        maps->filled -= maps->at;
        maps->at = 0;
        line = memmove(maps->buffer, line, maps->filled);
        got = sys_read_all(maps->fd, line + maps->filled, MAPS_ROOM - maps->filled);
        if (got <= 0)
            return NULL;
        maps->filled += (size_t)got;
    }
    *newline = '\0';
    maps->at = (size_t)(newline + 1 - maps->buffer);
    return line;
}

static const char *next_field(const char *line)
{
    line = strchrnul(line, ' ');
    return line + strspn(line, " ");
}

/* "start-end permissions offset device inode path" */
static bool parse_mapping(const char *line, struct mapping *mapping)
{
    if (!parse_number(&line, 16, &mapping->start) || *line++ != '-' ||
        !parse_number(&line, 16, &mapping->end))
        return false;
    line = next_field(next_field(line));
    if (!parse_number(&line, 16, &mapping->offset))
        return false;
    line = next_field(next_field(line));
    if (!parse_number(&line, 10, &mapping->inode))
        return false;
    mapping->path = next_field(line);
    return true;
}

bool maps_next(struct maps *maps, struct mapping *mapping)
{
    const char *line = maps->buffer ? next_line(maps) : NULL;

    return line && parse_mapping(line, mapping);
}
