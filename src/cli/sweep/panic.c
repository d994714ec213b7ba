#include "cli/sweep/panic.h"

#include "base/text.h"

#include <string.h>

/* The part of `line` that tells of a crash, or NULL. What precedes it differs from run to run. */
static const char *find_panic(const char *line)
{
    static const char go[] = "panic: ";
    static const char *const marks[] = {"panic: runtime error:", "panicked at ",
                                        "ERROR: AddressSanitizer:"};
    const char *found = strncmp(line, go, strlen(go)) == 0 ? line : NULL;

    for (size_t i = 0; !found && i < COUNT_OF(marks); i++)
        found = strstr(line, marks[i]);
    return found;
}

static void end_line(struct panic_watch *watch)
{
    watch->line[watch->length] = '\0';
    watch->length = 0;
    watch->found = find_panic(watch->line);
}

void panic_watch_read(struct panic_watch *watch, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size && !watch->found; i++) {
        if (bytes[i] == '\n' || bytes[i] == '\r')
            end_line(watch);
        else if (watch->length < sizeof watch->line - 1)
            watch->line[watch->length++] = bytes[i];
    }
}

void panic_watch_end(struct panic_watch *watch, char said[PANIC_ROOM])
{
    struct text text = text_in(said, PANIC_ROOM);

    panic_watch_read(watch, "\n", 1);
    if (watch->found)
        text_add(&text, watch->found);
}
