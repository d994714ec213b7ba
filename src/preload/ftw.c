/*
 * ftw() and nftw(). Where POSIX leaves a choice, such as the working directory during a callback,
 * this makes glibc's.
 */
#include "preload/inside.h"

#include <argz.h>
#include <ftw.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KNOWN_FLAGS (FTW_PHYS | FTW_MOUNT | FTW_CHDIR | FTW_DEPTH | FTW_ACTIONRETVAL)

typedef int ftw_fn(const char *path, const struct stat *st, int type);
typedef int nftw_fn(const char *path, const struct stat *st, int type, struct FTW *position);

/* A directory that the walk is in. Its names are read at once, so that it can be closed early. */
struct frame {
    struct frame *parent, *child;
    DIR *directory; /* NULL once a deeper one has needed its descriptor */
};

struct walk {
    struct origin origin;
    ftw_fn *plain_callback; /* one of these two */
    nftw_fn *callback;
    int flags;
    int spare_descriptors;
    struct frame *current, *oldest_open;
    char *path;
    size_t room;
    struct FTW position;
    dev_t device;
    void *visited; /* a tsearch tree of identities, when symlinks are followed */
};

struct identity {
    dev_t device;
    ino_t inode;
};

static int by_identity(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct identity));
}

/* Returns 1 the first time that it is given a directory, then 0; -1 without memory. */
static int first_visit(struct walk *walk, const struct stat *st)
{
    struct identity *identity = malloc(sizeof *identity), **found;

    if (!identity)
        return -1;
    *identity = (struct identity){st->st_dev, st->st_ino};
    found = tsearch(identity, &walk->visited, by_identity);
    if (found && *found == identity)
        return 1;
    free(identity);
    return found ? 0 : -1;
}

/* Replaces the path from `at` on with `name`, leaving room for a slash after it. */
static bool set_path(struct walk *walk, size_t at, const char *name)
{
    size_t size = strlen(name) + 1;

    if (at + size >= walk->room) {
        char *larger = realloc(walk->path, 2 * (at + size));

        if (!larger)
            return false;
        walk->path = larger;
        walk->room = 2 * (at + size);
    }
    memcpy(walk->path + at, name, size);
    return true;
}

/* The shortest way to the current file: from its directory, if that is open or is the cwd. */
static const char *locate(const struct walk *walk, int *fd)
{
    const char *name = walk->path + walk->position.base;
    bool is_open = walk->current && walk->current->directory;

    *fd = is_open ? dirfd(walk->current->directory) : AT_FDCWD;
    if (!is_open && !(walk->flags & FTW_CHDIR))
        return walk->path;
    return *name ? name : ".";
}

/* Returns the FTW_* type of the current file. FTW_NS leaves the reason in errno. */
static int examine(const struct walk *walk, struct stat *st)
{
    int fd, flags = walk->flags & FTW_PHYS ? AT_SYMLINK_NOFOLLOW : 0;
    const char *path = locate(walk, &fd);

    if (inside_stat(walk->origin, fd, path, st, flags) == 0) {
        if (S_ISDIR(st->st_mode))
            return FTW_D;
        return S_ISLNK(st->st_mode) ? FTW_SL : FTW_F;
    }
    if (!flags && (errno == ENOENT || (errno == EACCES && walk->current)) &&
        inside_stat(walk->origin, fd, path, st, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(st->st_mode))
        return FTW_SLN;
    return FTW_NS;
}

static int report(struct walk *walk, const struct stat *st, int type)
{
    if (walk->callback)
        return walk->callback(walk->path, st, type, &walk->position);
    return walk->plain_callback(walk->path, st, type == FTW_SLN ? FTW_NS : type);
}

/* `result`, or 0 if it is the request `action`, which ends here. */
static int absorb(const struct walk *walk, int result, int action)
{
    return (walk->flags & FTW_ACTIONRETVAL) && result == action ? 0 : result;
}

static void close_frame(struct walk *walk, struct frame *frame)
{
    if (!frame->directory)
        return;
    inside_closedir(frame->directory);
    frame->directory = NULL;
    walk->spare_descriptors++;
    if (walk->oldest_open == frame)
        walk->oldest_open = frame->child;
}

static bool open_frame(struct walk *walk, struct frame *frame)
{
    const char *path;
    int fd;

    if (walk->spare_descriptors == 0 && walk->oldest_open)
        close_frame(walk, walk->oldest_open);
    path = locate(walk, &fd);
    *frame = (struct frame){.parent = walk->current,
                            .directory = inside_opendir(walk->origin, fd, path)};
    if (!frame->directory)
        return false;
    walk->spare_descriptors--;
    if (frame->parent)
        frame->parent->child = frame;
    if (!walk->oldest_open)
        walk->oldest_open = frame;
    walk->current = frame;
    return true;
}

static void end_frame(struct walk *walk, struct frame *frame)
{
    close_frame(walk, frame);
    walk->current = frame->parent;
    if (walk->current)
        walk->current->child = NULL;
}

static int read_names(DIR *directory, char **names, size_t *size)
{
    const struct dirent *entry;

    while ((entry = readdir(directory)))
        if (!is_dot_or_dot_dot(entry->d_name) && argz_add(names, size, entry->d_name) != 0)
            return -1;
    return 0;
}

static int visit(struct walk *walk);

static int visit_entries(struct walk *walk, DIR *directory)
{
    size_t length = strlen(walk->path), base = length, size = 0;
    struct FTW position = walk->position;
    char *names = NULL;
    int result;

    if ((walk->flags & FTW_CHDIR) && fchdir(dirfd(directory)) < 0)
        return -1;
    result = read_names(directory, &names, &size);
    if (walk->path[length - 1] != '/')
        walk->path[base++] = '/';
    for (char *name = NULL; result == 0 && (name = argz_next(names, size, name));) {
        walk->position = (struct FTW){.base = (int)base, .level = position.level + 1};
        result = set_path(walk, base, name) ? visit(walk) : -1;
    }
    free(names);
    walk->path[length] = '\0';
    walk->position = position;
    return absorb(walk, result, FTW_SKIP_SIBLINGS);
}

static int return_to(const struct frame *frame)
{
    return frame->directory ? fchdir(dirfd(frame->directory)) : chdir("..");
}

static int visit_directory(struct walk *walk, const struct stat *st)
{
    struct frame frame;
    bool entered;
    int result;

    if (!open_frame(walk, &frame))
        return errno == EACCES ? report(walk, st, FTW_DNR) : -1;
    result = walk->flags & FTW_DEPTH ? 0 : report(walk, st, FTW_D);
    entered = result == 0;
    if (entered)
        result = visit_entries(walk, frame.directory);
    end_frame(walk, &frame);
    if (result == 0 && (walk->flags & FTW_DEPTH))
        result = report(walk, st, FTW_DP);
    if (entered && frame.parent && (walk->flags & FTW_CHDIR) &&
        absorb(walk, absorb(walk, result, FTW_SKIP_SUBTREE), FTW_SKIP_SIBLINGS) == 0 &&
        return_to(frame.parent) < 0)
        return -1;
    return result;
}

static int visit(struct walk *walk)
{
    struct stat st = {0};
    int type = examine(walk, &st), first;

    if (type == FTW_NS && (!walk->current || (errno != EACCES && errno != ENOENT)))
        return -1;
    if (!walk->current)
        walk->device = st.st_dev;
    if (type != FTW_NS && (walk->flags & FTW_MOUNT) && st.st_dev != walk->device)
        return 0;
    if (type != FTW_D)
        return absorb(walk, report(walk, &st, type), FTW_SKIP_SUBTREE);
    first = walk->flags & FTW_PHYS ? 1 : first_visit(walk, &st);
    return first <= 0 ? first : absorb(walk, visit_directory(walk, &st), FTW_SKIP_SUBTREE);
}

static int enter_parent_of_start(struct walk *walk)
{
    char *name = walk->path + walk->position.base, first = *name;
    int result;

    if (name == walk->path)
        return 0;
    *name = '\0';
    result = chdir(walk->path);
    *name = first;
    return result;
}

static int visit_and_come_back(struct walk *walk)
{
    int home = inside_open(walk->origin, AT_FDCWD, ".", O_PATH | O_DIRECTORY | O_CLOEXEC, 0);
    int result, saved_errno;

    if (home < 0)
        return -1;
    if (walk->spare_descriptors > 1)
        walk->spare_descriptors--;
    result = enter_parent_of_start(walk) < 0 ? -1 : visit(walk);
    saved_errno = errno;
    if (fchdir(home) < 0)
        errno = saved_errno;
    inside_close(home);
    return result;
}

static int walk_tree(struct walk walk, const char *start, int descriptors)
{
    size_t end = strlen(start);
    const char *slash;
    int result;

    if (end == 0)
        return (int)preload_result(-ENOENT);
    if (!set_path(&walk, 0, start))
        return -1;
    while (end > 1 && walk.path[end - 1] == '/')
        walk.path[--end] = '\0';
    slash = strrchr(walk.path, '/');
    walk.position.base = slash ? (int)(slash + 1 - walk.path) : 0;
    walk.spare_descriptors = descriptors < 1 ? 1 : descriptors;
    result = walk.flags & FTW_CHDIR ? visit_and_come_back(&walk) : visit(&walk);
    tdestroy(walk.visited, free);
    free(walk.path);
    return absorb(&walk, result, FTW_SKIP_SIBLINGS);
}

EXPORT int ftw(const char *start, ftw_fn *callback, int descriptors)
{
    if (!preload_maps_paths())
        return NEXT(ftw)(start, callback, descriptors);
    return walk_tree((struct walk){.origin = ORIGIN, .plain_callback = callback}, start,
                     descriptors);
}
EXPORT_TWIN(ftw64, ftw);

EXPORT int nftw(const char *start, nftw_fn *callback, int descriptors, int flags)
{
    if (!preload_maps_paths() || (flags & ~KNOWN_FLAGS))
        return NEXT(nftw)(start, callback, descriptors, flags);
    return walk_tree((struct walk){.origin = ORIGIN, .callback = callback, .flags = flags}, start,
                     descriptors);
}
EXPORT_TWIN(nftw64, nftw);
