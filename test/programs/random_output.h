/* For random_ops.c: printing results, less whatever may differ between two equal trees. */
#ifndef OPENSHIM_TEST_RANDOM_OUTPUT_H
#define OPENSHIM_TEST_RANDOM_OUTPUT_H

#include "programs/random_paths.h"

enum {
    CHOSEN_TIMES = 1000000 /* a time below this was set by an operation */
};

static char **left_out;

static bool without(const char *name)
{
    for (char **word = left_out; *word; word++)
        if (strcmp(*word, name) == 0)
            return true;
    return false;
}

static void show_path(const char *path)
{
    const char *rest = after_root(path);

    printf(" \"%s%.200s\"", rest ? "@" : "", rest ? rest : path);
}

static bool show_result(long result)
{
    if (result < 0)
        printf(" = %s", strerrorname_np(errno));
    else
        printf(" = %ld", result);
    return result >= 0;
}

static void show_status(const struct stat *st)
{
    printf(" mode=%o", st->st_mode);
    if (S_ISREG(st->st_mode))
        printf(" size=%ld", (long)st->st_size);
    if (!S_ISDIR(st->st_mode) && !without("link-counts"))
        printf(" links=%ld", (long)st->st_nlink);
    if (st->st_mtime < CHOSEN_TIMES && !without("times"))
        printf(" mtime=%ld", (long)st->st_mtime);
}

static void show_link(int base, const char *path)
{
    char text[PATH_MAX] = "";
    size_t room = sizeof text - 1;
    ssize_t length =
        base == AT_FDCWD ? readlink(path, text, room) : readlinkat(base, path, text, room);

    if (show_result(length < 0 ? -1 : 0))
        show_path(text);
}

static void show_contents(int fd)
{
    char bytes[4096];
    ssize_t length = read(fd, bytes, sizeof bytes);
    uint32_t sum = 0;

    for (ssize_t i = 0; i < length; i++)
        sum = sum * 31 + (unsigned char)bytes[i];
    if (show_result(length))
        printf(" sum=%x", sum);
}

static void survey_file(const char *path)
{
    int fd = open(path, O_RDONLY);

    if (fd < 0) {
        show_result(fd);
        return;
    }
    show_contents(fd);
    close(fd);
}

/* Describes a tree. It also unlocks directories, or a long run would do little but fail. */
static void survey(char path[PATH_MAX])
{
    size_t length = strlen(path);
    struct listing *listing;
    struct stat st = {0};

    printf("tree");
    show_path(path);
    if (show_result(lstat(path, &st)))
        show_status(&st);
    if (S_ISLNK(st.st_mode))
        show_link(AT_FDCWD, path);
    if (S_ISREG(st.st_mode))
        survey_file(path);
    if (S_ISDIR(st.st_mode) && (st.st_mode & S_IRWXU) != S_IRWXU)
        show_result(chmod(path, 0755));
    putchar('\n');
    if (!S_ISDIR(st.st_mode) || !(listing = malloc(sizeof *listing)))
        return;
    read_listing(opendir(path), false, listing);
    for (int i = 0; i < listing->count; i++) {
        append(path, "/");
        append(path, listing->entries[i].name);
        survey(path);
        path[length] = '\0';
    }
    free(listing);
}

#endif
