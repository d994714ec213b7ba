/*
 * overlay_call OPERATION PATH [ARGUMENT]
 *
 * Does one thing that a shell's tools would disguise or work around, and prints its errno, or "ok".
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/xattr.h>
#include <unistd.h>

static const char *path, *argument;

static int do_rename(void)
{
    return rename(path, argument);
}

static int do_rmdir(void)
{
    return rmdir(path);
}

static int do_unlink(void)
{
    return unlink(path);
}

static int do_mkdir(void)
{
    return mkdir(path, 0777);
}

static int do_read(void)
{
    char buffer[256];
    int fd = open(path, O_RDONLY);
    ssize_t size = fd < 0 ? -1 : read(fd, buffer, sizeof buffer);

    return size < 0 ? -1 : printf("%.*s", (int)size, buffer);
}

static int write_with(int flags)
{
    int fd = open(path, O_WRONLY | flags, 0666);

    return fd < 0 ? -1 : (int)write(fd, argument, strlen(argument));
}

static int do_append(void)
{
    return write_with(O_APPEND);
}

static int do_write(void)
{
    return write_with(O_CREAT | O_TRUNC);
}

/* An argument asks for a descriptor that can write. */
static int descriptor(void)
{
    return open(path, *argument ? O_RDWR : O_RDONLY);
}

static int do_fchmod(void)
{
    return fchmod(descriptor(), 0700);
}

static int do_fchown(void)
{
    return fchown(descriptor(), -1, getegid());
}

static int do_futimens(void)
{
    const struct timespec times[] = {{.tv_sec = 1000}, {.tv_sec = 2000}};

    return futimens(descriptor(), times);
}

static int do_fsetxattr(void)
{
    return fsetxattr(open(path, O_RDONLY), "user.note", argument, strlen(argument), 0);
}

/* Sets the ACL of the kind that `argument` names, with an entry for one more user. */
static int do_acl(void)
{
    const struct {
        struct posix_acl_xattr_header header;
        struct posix_acl_xattr_entry entries[5];
    } acl = {{POSIX_ACL_XATTR_VERSION},
             {{ACL_USER_OBJ, 7},
              {ACL_USER, 7, 1234},
              {ACL_GROUP_OBJ, 5},
              {ACL_MASK, 7},
              {ACL_OTHER, 5}}};
    char name[64];

    snprintf(name, sizeof name, "system.posix_acl_%s", argument);
    return setxattr(path, name, &acl, sizeof acl, 0);
}

static int do_getxattr(void)
{
    char value[64];
    ssize_t size = getxattr(path, "user.note", value, sizeof value);

    return size < 0 ? -1 : printf("%.*s ", (int)size, value);
}

/* What a copy-up must keep, through the name and through a descriptor that is open for writing. */
static int do_identity(void)
{
    struct stat st;

    if ((*argument ? fstat(open(path, O_RDWR), &st) : stat(path, &st)) < 0)
        return -1;
    return printf("%lx %lu %o %lu %ld.%ld %ld ", (unsigned long)st.st_dev, (unsigned long)st.st_ino,
                  st.st_mode, (unsigned long)st.st_nlink, (long)st.st_mtim.tv_sec,
                  st.st_mtim.tv_nsec, (long)st.st_size);
}

static struct sockaddr_un address_of_path(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    return address;
}

/* Listens for as long as the shell command `argument` runs. */
static int do_listen(void)
{
    struct sockaddr_un address = address_of_path();
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0 || listen(fd, 8) < 0)
        return -1;
    return system(argument);
}

static int do_connect(void)
{
    struct sockaddr_un address = address_of_path();

    return connect(socket(AF_UNIX, SOCK_STREAM, 0), (struct sockaddr *)&address, sizeof address);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        int (*run)(void);
    } operations[] = {
        {"rename", do_rename},     {"rmdir", do_rmdir},
        {"unlink", do_unlink},     {"mkdir", do_mkdir},
        {"read", do_read},         {"append", do_append},
        {"write", do_write},       {"fchmod", do_fchmod},
        {"futimens", do_futimens}, {"fsetxattr", do_fsetxattr},
        {"getxattr", do_getxattr}, {"identity", do_identity},
        {"listen", do_listen},     {"connect", do_connect},
        {"fchown", do_fchown},     {"acl", do_acl},
    };

    for (size_t i = 0; argc >= 3 && i < sizeof operations / sizeof *operations; i++) {
        if (strcmp(argv[1], operations[i].name) == 0) {
            path = argv[2];
            argument = argc > 3 ? argv[3] : "";
            puts(operations[i].run() < 0 ? strerrorname_np(errno) : "ok");
            return 0;
        }
    }
    fputs("usage: overlay_call OPERATION PATH [ARGUMENT]\n", stderr);
    return 2;
}
