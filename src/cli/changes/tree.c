#include "cli/changes/tree.h"

#include "base/sys.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int step_flags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;

void tree_start(struct tree *tree, const char *root)
{
    char real[PATH_MAX];

    tree->root = root;
    tree_must(tree, "find", "", realpath(root, real) ? 0 : -errno);
    if (strcmp(real, root) != 0)
        cli_fail("%s now leads through a symbolic link, to %s", root, real);
    tree->root_fd = tree->fd = tree_must(tree, "open", "", or_errno(open(root, step_flags)));
    tree->length = 0;
}

const char *tree_prefix(const struct tree *tree, const char *path)
{
    return *path && !tree->root[1] ? "" : tree->root;
}

int tree_must(const struct tree *tree, const char *verb, const char *path, int result)
{
    if (result >= 0)
        return result;
    progress_end();
    cli_fail("cannot %s %s%s: %s", verb, tree_prefix(tree, path), path, strerror(-result));
}

static void move_to(struct tree *tree, int fd, size_t length)
{
    if (tree->fd != tree->root_fd)
        close(tree->fd);
    tree->fd = fd;
    tree->length = length;
}

/* Makes tree->fd the directory that the first `length` bytes of `path` name. */
static int reach(struct tree *tree, const char *path, size_t length)
{
    if (length >= PATH_ROOM)
        return -ENAMETOOLONG;
    if (length < tree->length || path[tree->length] != '/' ||
        memcmp(path, tree->path, tree->length) != 0)
        move_to(tree, tree->root_fd, 0);
    while (tree->length < length) {
        size_t start = tree->length, end = start + 1 + strcspn(path + start + 1, "/");
        int fd;

        memcpy(tree->path + start, path + start, end - start);
        tree->path[end] = '\0';
        fd = openat(tree->fd, tree->path + start + 1, step_flags);
        if (fd < 0)
            return -errno;
        move_to(tree, fd, end);
    }
    return 0;
}

int tree_find(struct tree *tree, const char *path, struct tree_place *place)
{
    const char *name = path_last(path);
    int error = *path ? reach(tree, path, (size_t)(name - path) - 1) : 0;

    *place =
        *path ? (struct tree_place){tree->fd, name} : (struct tree_place){AT_FDCWD, tree->root};
    return error;
}

int tree_spell(struct tree *tree, const char *path, char spelling[PLACE_PATH_ROOM])
{
    struct text text = text_in(spelling, PLACE_PATH_ROOM);
    struct tree_place place;
    int error = tree_find(tree, path, &place);

    if (place.dir != AT_FDCWD)
        text_addf(&text, "/proc/self/fd/%d/", place.dir);
    text_add(&text, place.name);
    return text.cut ? -ENAMETOOLONG : error;
}

/* Evaluates `call`, an *at call on the variable `at`, once the path has been found. */
#define CALL_AT(tree, path, at, call)            \
    ({                                           \
        struct tree_place at;                    \
        int lost = tree_find(tree, path, &(at)); \
        lost ? lost : or_errno(call);            \
    })

static bool means_absent(int error)
{
    return error == -ENOENT || error == -ENOTDIR;
}

int tree_stat(struct tree *tree, const char *path, struct stat *st)
{
    int error = CALL_AT(tree, path, at, fstatat(at.dir, at.name, st, AT_SYMLINK_NOFOLLOW));

    if (error)
        *st = (struct stat){0};
    return means_absent(error) ? 0 : error;
}

int tree_open(struct tree *tree, const char *path, int flags)
{
    int all = flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    int fd = CALL_AT(tree, path, at, openat(at.dir, at.name, all | O_NOATIME, 0600));

    return fd == -EPERM ? CALL_AT(tree, path, at, openat(at.dir, at.name, all, 0600)) : fd;
}

int tree_read_link(struct tree *tree, const char *path, char target[PATH_MAX])
{
    int length = CALL_AT(tree, path, at, readlinkat(at.dir, at.name, target, PATH_MAX - 1));

    target[length < 0 ? 0 : length] = '\0';
    return length;
}

int tree_access(struct tree *tree, const char *path, int mode)
{
    return CALL_AT(tree, path, at, faccessat(at.dir, at.name, mode, AT_EACCESS));
}

int tree_chmod(struct tree *tree, const char *path, mode_t mode)
{
    return CALL_AT(tree, path, at, fchmodat(at.dir, at.name, mode & ALLPERMS, AT_SYMLINK_NOFOLLOW));
}

int tree_sync(struct tree *tree, const char *path)
{
    int fd AUTO_CLOSE = tree_open(tree, path, O_RDONLY);

    return fd < 0 ? fd : or_errno(fsync(fd));
}

int tree_remove(struct tree *tree, const char *path, int flags)
{
    int error = CALL_AT(tree, path, at, unlinkat(at.dir, at.name, flags));

    return means_absent(error) ? 0 : error;
}
