#include "cli/changes/contents.h"

#include "base/sys.h"
#include "cli/changes/progress.h"
#include "cli/cli.h"

#include <linux/limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

enum {
    BUFFER_SIZE = 128 << 10
};

static char buffers[2][BUFFER_SIZE];

int contents_read(struct tree *tree, const char *path, struct bytes *bytes)
{
    int fd AUTO_CLOSE = tree_open(tree, path, O_RDONLY);
    struct stat st;
    long size;

    *bytes = (struct bytes){0};
    if (fd < 0)
        return fd;
    if (sys_fstat(fd, &st) < 0 || !S_ISREG(st.st_mode))
        return -EINVAL;
    bytes->data = cli_need(malloc((size_t)st.st_size + 1));
    size = sys_read_all(fd, bytes->data, (size_t)st.st_size);
    bytes->size = size < 0 ? 0 : (size_t)size;
    bytes->data[bytes->size] = '\0';
    return size < 0 ? (int)size : 0;
}

static off_t least(off_t a, off_t b)
{
    return a < b ? a : b;
}

/* Where the hole that `at` lies in ends. Where holes cannot be found, there are none. */
static off_t next_data(int fd, off_t at, off_t size)
{
    off_t data = lseek(fd, at, SEEK_DATA);

    if (data < 0)
        return errno == ENXIO ? size : at;
    return least(data, size);
}

bool contents_equal(int one, int other, off_t size)
{
    for (off_t at = 0; at < size;) {
        ssize_t count = least(size - at, BUFFER_SIZE);

        if (pread(one, buffers[0], (size_t)count, at) != count ||
            pread(other, buffers[1], (size_t)count, at) != count ||
            memcmp(buffers[0], buffers[1], (size_t)count) != 0)
            return false;
        progress_bytes((size_t)count);
        at += count;
        if (at < size)
            at = least(next_data(one, at, size), next_data(other, at, size));
    }
    return true;
}

struct xattr_names {
    size_t size;
    char list[XATTR_LIST_MAX];
};

/* A security label belongs to where a file is, and the rest of its class only root can set. */
static bool is_portable(const char *name)
{
    if (strncmp(name, "security.", strlen("security.")) == 0)
        return geteuid() == 0 && strcmp(name, "security.capability") == 0;
    return strncmp(name, "system.", strlen("system.")) != 0 ||
           strncmp(name, "system.posix_acl_", strlen("system.posix_acl_")) == 0;
}

static int list_xattrs(const char *path, struct xattr_names *names)
{
    ssize_t size = llistxattr(path, names->list, sizeof names->list);

    names->size = size < 0 ? 0 : (size_t)size;
    return size < 0 && errno != ENOTSUP ? -errno : 0;
}

/* The portable name that follows `name`, or the first after NULL. */
static const char *next_xattr(const struct xattr_names *names, const char *name)
{
    name = name ? name + strlen(name) + 1 : names->list;
    while (name < names->list + names->size && !is_portable(name))
        name += strlen(name) + 1;
    return name < names->list + names->size ? name : NULL;
}

static bool xattrs_within(const char *part, const char *whole)
{
    struct xattr_names names;

    list_xattrs(part, &names);
    for (const char *name = NULL; (name = next_xattr(&names, name));) {
        int size = or_errno(lgetxattr(part, name, buffers[0], XATTR_SIZE_MAX));
        int other = or_errno(lgetxattr(whole, name, buffers[1], XATTR_SIZE_MAX));

        if (size < 0 || other == -EACCES)
            continue;
        if (size != other || memcmp(buffers[0], buffers[1], (size_t)size) != 0)
            return false;
    }
    return true;
}

bool contents_xattrs_equal(const char *one, const char *other)
{
    return xattrs_within(one, other) && xattrs_within(other, one);
}

static int remove_other_xattrs(const char *from, const char *to)
{
    struct xattr_names names;
    int error = list_xattrs(to, &names);

    for (const char *name = NULL; !error && (name = next_xattr(&names, name));)
        if (lgetxattr(from, name, NULL, 0) < 0 && errno == ENODATA)
            error = or_errno(lremovexattr(to, name));
    return error;
}

static int copy_xattr(const char *from, const char *to, const char *name)
{
    int size = or_errno(lgetxattr(from, name, buffers[0], XATTR_SIZE_MAX));

    return size < 0 ? size : or_errno(lsetxattr(to, name, buffers[0], (size_t)size, 0));
}

int contents_copy_xattrs(const char *from, const char *to)
{
    static const char acl[] = "system.posix_acl_access";
    struct xattr_names names;
    int error = remove_other_xattrs(from, to) ?: list_xattrs(from, &names);
    bool has_acl = false;

    for (const char *name = NULL; !error && (name = next_xattr(&names, name));) {
        if (strcmp(name, acl) == 0)
            has_acl = true;
        else
            error = copy_xattr(from, to, name);
    }
    /* Last, because it sets the mode, which may then forbid setting the others. */
    return !error && has_acl ? copy_xattr(from, to, acl) : error;
}
