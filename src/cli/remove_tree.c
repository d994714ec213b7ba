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

/* Holds one descriptor at a time, and climbs back by `..`, so depth costs nothing. */
int cli_remove_tree(const char *path)
{
    int error = remove_entry(AT_FDCWD, path), fd;

    if (error != -ENOTEMPTY)
        return error;
    fd = enter(AT_FDCWD, path);
    for (size_t depth = 0; fd >= 0;) {
        int current AUTO_CLOSE = fd, below = -1;

        error = empty_until_blocked(current, &below);
        if (error)
            return error;
        if (below < 0 && depth == 0)
            return remove_entry(AT_FDCWD, path);
        depth = below < 0 ? depth - 1 : depth + 1;
        fd = below < 0 ? enter(current, "..") : below;
    }
    return fd;
}
