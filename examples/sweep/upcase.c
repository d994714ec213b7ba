/* upcase FROM TO: copies a file in capitals. One of its opens is checked only with -DMENDED. */
#include <ctype.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

static size_t load(const char *path, char *text, size_t room)
{
    FILE *file = fopen(path, "r");
    size_t size;

    if (!file)
        err(1, "%s", path);
    size = fread(text, 1, room, file);
    if (ferror(file) || fclose(file) != 0)
        err(1, "%s", path);
    return size;
}

static void save(const char *path, const char *text, size_t size)
{
    FILE *file = fopen(path, "w");

#ifdef MENDED
    if (!file)
        err(1, "%s", path);
#endif
    if (file && (fwrite(text, 1, size, file) != size || fclose(file) != 0))
        err(1, "%s", path);
}

int main(int argc, char **argv)
{
    static char text[4096];
    size_t size;

    if (argc != 3)
        errx(2, "usage: upcase FROM TO");
    size = load(argv[1], text, sizeof text);
    for (size_t i = 0; i < size; i++)
        text[i] = (char)toupper((unsigned char)text[i]);
    save(argv[2], text, size);
    return 0;
}
