/* For random_ops.c: seeded choices, random paths, and the guard that keeps them in the root. */
#ifndef OPENSHIM_TEST_RANDOM_PATHS_H
#define OPENSHIM_TEST_RANDOM_PATHS_H

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define ONE_OF(array) ((array)[below(COUNT(array))])
/* The root must hold this file, to show that it is there to be wrecked. No operation picks it. */
#define MARKER ".scratch"

enum {
    KERNEL_SYMLINK_LIMIT = 40,
    LISTING_LIMIT = 256
};

static char root[PATH_MAX];
static uint64_t random_state;

/* SplitMix64. */
static int below(int bound)
{
    uint64_t bits = random_state += 0x9e3779b97f4a7c15;

    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return (int)((bits ^ bits >> 31) % (uint64_t)bound);
}

static bool chance(int percent)
{
    return below(100) < percent;
}

static void append(char path[PATH_MAX], const char *more)
{
    size_t length = strlen(path);

    if (length + strlen(more) >= PATH_MAX)
        abort();
    memcpy(path + length, more, strlen(more) + 1);
}

/* What follows the root in `path`, or NULL if it does not start with the root. */
static const char *after_root(const char *path)
{
    size_t length = strlen(root);

    if (strncmp(path, root, length) != 0 || (path[length] != '/' && path[length] != '\0'))
        return NULL;
    return path + length;
}

struct listing {
    int count;
    struct listed {
        char name[NAME_MAX + 1];
        unsigned char type;
    } entries[LISTING_LIMIT];
};

static int by_name(const void *left, const void *right)
{
    return strcmp(((const struct listed *)left)->name, ((const struct listed *)right)->name);
}

/* Reads and closes `directory`, which may be NULL. The entries are sorted. */
static int read_listing(DIR *directory, bool with_dots, struct listing *listing)
{
    const struct dirent *entry;

    listing->count = 0;
    if (!directory)
        return -1;
    while (listing->count < LISTING_LIMIT && (entry = readdir(directory))) {
        if (!with_dots && entry->d_name[0] == '.')
            continue;
        memcpy(listing->entries[listing->count].name, entry->d_name, strlen(entry->d_name) + 1);
        listing->entries[listing->count++].type = entry->d_type;
    }
    qsort(listing->entries, listing->count, sizeof listing->entries[0], by_name);
    return closedir(directory);
}

static DIR *open_directory_at(int base, const char *path)
{
    int fd = openat(base, path, O_RDONLY | O_DIRECTORY);

    return fd < 0 ? NULL : fdopendir(fd);
}

/* A walk of the guard. No component of `done` is a symlink. */
struct walk {
    int base;
    char done[PATH_MAX], rest[PATH_MAX];
};

/* Puts `path` before what is left to walk. False if that leaves the root or does not fit. */
static bool walk_prepend(struct walk *walk, const char *path)
{
    size_t length;

    if (path[0] == '/') {
        if (!(path = after_root(path)))
            return false;
        memcpy(walk->done, root, sizeof root);
    }
    length = strlen(path);
    if (length + strlen(walk->rest) >= PATH_MAX)
        return false;
    memmove(walk->rest + length, walk->rest, strlen(walk->rest) + 1);
    memcpy(walk->rest, path, length);
    return true;
}

/* Moves the next component from `rest` to `name`, and returns its length. */
static size_t walk_take(struct walk *walk, char name[PATH_MAX])
{
    const char *start = walk->rest + strspn(walk->rest, "/");
    size_t length = strcspn(start, "/");

    memcpy(name, start, length);
    name[length] = '\0';
    memmove(walk->rest, start + length, strlen(start + length) + 1);
    return length;
}

/* Whether the operation will stop where the guard just did. Any other error is not trusted. */
static bool stops_here_too(void)
{
    return errno == ENOENT || errno == ENOTDIR || errno == EACCES || errno == EBADF;
}

static bool same_file(const struct stat *left, const struct stat *right)
{
    return left->st_dev == right->st_dev && left->st_ino == right->st_ino;
}

/* It asks that `..` lead on to the root, in case what is under test has lost its way. */
static bool walk_may_climb(const struct walk *walk)
{
    struct stat top, here, below_here;
    char path[PATH_MAX];

    if (fstatat(walk->base, walk->done, &here, 0) < 0)
        return stops_here_too();
    if (stat(root, &top) < 0 || same_file(&here, &top))
        return false;
    memcpy(path, walk->done, sizeof path);
    do {
        below_here = here;
        append(path, "/..");
        if (fstatat(walk->base, path, &here, 0) < 0)
            return errno == ENOTDIR;
    } while (!same_file(&here, &top) && !same_file(&here, &below_here) &&
             strlen(path) < PATH_MAX - 4);
    return same_file(&here, &top);
}

/*
 * Whether resolving `path` from `base`, which lies in the root, stays in the root at every step.
 * The only ways out are `..` at the root and an absolute path or symlink that starts elsewhere.
 */
static bool stays_inside(int base, const char *path, bool follow_last)
{
    struct walk walk = {.base = base, .done = "."};
    char name[PATH_MAX];
    int links = 0;

    if (!walk_prepend(&walk, path))
        return false;
    while (walk_take(&walk, name) > 0) {
        size_t parent_length = strlen(walk.done);
        ssize_t length;

        if (strlen(name) > NAME_MAX)
            return true;
        if (parent_length + NAME_MAX + 2 > PATH_MAX ||
            (strcmp(name, "..") == 0 && !walk_may_climb(&walk)))
            return false;
        if (!follow_last && !walk.rest[0])
            return true;
        append(walk.done, "/");
        append(walk.done, name);
        length = readlinkat(base, walk.done, name, sizeof name - 1);
        if (length < 0 && errno == EINVAL)
            continue;
        if (length < 0)
            return stops_here_too();
        name[length] = '\0';
        walk.done[parent_length] = '\0';
        if (++links > KERNEL_SYMLINK_LIMIT)
            return true;
        if (!walk_prepend(&walk, name))
            return false;
    }
    return true;
}

static const char *any_name(void)
{
    static const char *const names[] = {"a", "b", "c", "d", "e", "f", "g", "h"};
    static char too_long[NAME_MAX + 2];

    return below(300) == 0 ? memset(too_long, 'x', NAME_MAX + 1) : ONE_OF(names);
}

enum wish {
    WISH_ANYTHING,
    WISH_DIRECTORY,
    WISH_FILE,
    WISH_LINK,
    WISH_NEW
};

/* Mostly a name in `directory` that is what was wished for; NULL if there is no such name. */
static const char *choose_name(int base, const char *directory, enum wish wish)
{
    static const unsigned char types[] = {
        [WISH_DIRECTORY] = DT_DIR, [WISH_FILE] = DT_REG, [WISH_LINK] = DT_LNK};
    static struct listing listing;
    int start;

    if (wish == WISH_NEW || chance(4))
        return any_name();
    read_listing(open_directory_at(base, *directory ? directory : "."), false, &listing);
    if (listing.count == 0)
        return NULL;
    start = below(listing.count);
    if (wish == WISH_ANYTHING || chance(20))
        return listing.entries[start].name;
    for (int i = 0; i < listing.count; i++) {
        const struct listed *entry = &listing.entries[(start + i) % listing.count];

        if (entry->type == types[wish])
            return entry->name;
    }
    return NULL;
}

/* Gives up when the path leaves the root, so that nothing outside has a say in a later choice. */
static bool try_path(int base, bool absolute, enum wish wish, char path[PATH_MAX])
{
    static const int depths[] = {0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 4, 5};
    const char *name;

    path[0] = '\0';
    if (absolute) {
        append(path, root);
        append(path, "/");
    }
    for (int depth = ONE_OF(depths); depth > 0; depth--) {
        name = chance(14) ? ".." : chance(6) ? "." : choose_name(base, path, WISH_DIRECTORY);
        if (!name)
            break;
        append(path, name);
        append(path, chance(6) ? "//" : "/");
        if (!stays_inside(base, path, true))
            return false;
    }
    name = chance(3) ? ".." : chance(3) ? "." : choose_name(base, path, wish);
    append(path, name ? name : any_name());
    if (chance(8))
        append(path, chance(20) ? "//" : "/");
    if (below(200) == 0)
        path[0] = '\0';
    return true;
}

static void random_path(int base, int percent_absolute, enum wish wish, bool follow_last,
                        char path[PATH_MAX])
{
    while (!try_path(base, chance(percent_absolute), wish, path) ||
           !stays_inside(base, path, follow_last))
        continue;
}

#endif
