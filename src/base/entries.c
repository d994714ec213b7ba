#include "base/entries.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

enum {
    BUFFER_SIZE = 32768
};

void entries_start(struct entries *entries, int fd)
{
    *entries = (struct entries){.fd = fd, .buffer = scratch_get(BUFFER_SIZE)};
    if (fd < 0 || !entries->buffer)
        entries->error = fd < 0 ? fd : -ENOMEM;
}

const struct dirent64 *entries_next(struct entries *entries)
{
    while (!entries->error) {
        const struct dirent64 *entry;

        if (entries->at == entries->filled) {
            long filled = sys_call(SYS_getdents64, entries->fd, entries->buffer, BUFFER_SIZE);

            if (filled <= 0) {
                entries->error = (int)filled;
                break;
            }
            entries->at = 0;
            entries->filled = (size_t)filled;
        }
        entry = (const void *)(entries->buffer + entries->at);
        entries->at += entry->d_reclen;
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            return entry;
    }
    return NULL;
}
