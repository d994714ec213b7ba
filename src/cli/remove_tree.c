/* rm -r, for trees that a program may have left deep or locked. */
#include "cli/cli.h"

#include "base/entries.h"
#include "base/scratch.h"
#include "base/sys.h"

/* Returns a descriptor for a directory that the user can list and change, following no symlink. */
static int enter(int parent, const char *name)
{
    int fd =
        (int)sys_call(SYS_openat, parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

    if (fd == -EACCES && sys_call(SYS_fchmodat, parent, name, 0700) == 0)
        fd = (int)sys_call(SYS_openat, parent, name,
                           O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (fd >= 0)
        sys_call(SYS_fchmod, fd, 0700);
    return fd;
}

/* Returns 0 if the entry is gone, or -ENOTEMPTY for a directory that must be entered. */
static int remove_entry(int parent, const char *name)
{
    long error = sys_call(SYS_unlinkat, parent, name, 0);

    if (error == -EISDIR)
        error = sys_call(SYS_unlinkat, parent, name, AT_REMOVEDIR);
    return error == -ENOENT ? 0 : error == -EEXIST ? -ENOTEMPTY : (int)error;
}

/* Empties `fd` up to its first full subdirectory, which it opens as *below. */
static int empty_until_blocked(int fd, int *below)
{
    SCRATCH_SCOPE;
    const struct dirent64 *entry;
    struct entries entries;

    entries_start(&entries, fd);
    while ((entry = entries_next(&entries))) {
        int error = remove_entry(fd, entry->d_name);

        if (error == -ENOTEMPTY)
            return (*below = enter(fd, entry->d_name)) < 0 ? *below : 0;
        if (error)
            return error;
    }
    return entries.error;
}

/* The directories above the current one, from the top down. Not malloc's: see launch_parts.h. */
struct trail {
    ino_t *inodes;
    size_t depth, room;
};

static int leave_downward(struct trail *trail, int fd)
{
    struct stat st;
    int error = sys_fstat(fd, &st);

    if (trail->depth == trail->room) {
        ino_t *more = scratch_get((trail->room = 2 * trail->room + 16) * sizeof *more);

        if (!more)
            return -ENOMEM;
        for (size_t i = 0; i < trail->depth; i++)
            more[i] = trail->inodes[i];
        trail->inodes = more;
    }
    trail->inodes[trail->depth++] = st.st_ino;
    return error;
}

/* If someone has moved a directory out of the tree meanwhile, its `..` is not ours to empty. */
static int climb(struct trail *trail, int fd)
{
    int above AUTO_CLOSE = (int)sys_call(SYS_openat, fd, "..", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct stat st;
    int error = above < 0 ? above : sys_fstat(above, &st);

    if (error)
        return error;
    return st.st_ino == trail->inodes[--trail->depth] ? sys_keep_fd(&above) : -ESTALE;
}

/* Holds one descriptor at a time, and climbs back by `..`, so depth is no limit. */
int cli_remove_tree(const char *path)
{
    SCRATCH_SCOPE;
    struct trail trail = {0};
    int error = remove_entry(AT_FDCWD, path);

    if (error != -ENOTEMPTY)
        return error;
    for (int fd = enter(AT_FDCWD, path);;) {
        int current AUTO_CLOSE = fd, below AUTO_CLOSE = -1;

        error = current < 0 ? current : empty_until_blocked(current, &below);
        if (!error && below >= 0)
            error = leave_downward(&trail, current);
        if (error)
            return error;
        if (trail.depth == 0)
            return remove_entry(AT_FDCWD, path);
        fd = below < 0 ? climb(&trail, current) : sys_keep_fd(&below);
    }
}
