#include "settings.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int settings_volume(void)
{
    char text[64] = "";
    int fd = open(SETTINGS_FOLDER "/settings", O_RDONLY);
    ssize_t size;

    if (fd < 0)
        return -1;
    size = read(fd, text, sizeof text - 1);
    close(fd);
    return size < 0 ? -1 : (int)strtol(text + strcspn(text, " "), NULL, 10);
}

static int copy(int from, int to)
{
    char bytes[4096];
    ssize_t size;

    while ((size = read(from, bytes, sizeof bytes)) > 0)
        if (write(to, bytes, (size_t)size) != size)
            return -1;
    return (int)size;
}

int settings_back_up(void)
{
    int from = open(SETTINGS_FOLDER "/settings", O_RDONLY), to, result;

    if (from < 0)
        return -1;
    to = open(SETTINGS_FOLDER "/settings.bak", O_WRONLY | O_CREAT | O_TRUNC, 0644);
    result = to < 0 ? -1 : copy(from, to);
    if (to >= 0 && close(to) < 0)
        result = -1;
    close(from); /* return early on an error, and the test finds the leak */
    return result;
}
