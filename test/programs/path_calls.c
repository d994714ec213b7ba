/* Scenarios that reach the files of $V by every function that takes or returns a path. */
#include "support/scenario.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/inotify.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/un.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>
#include <utime.h>

#ifndef SYS_fchmodat2
#define SYS_fchmodat2 452
#endif

int __open_2(const char *, int), __open64_2(const char *, int);
int __openat_2(int, const char *, int), __openat64_2(int, const char *, int);
ssize_t __readlink_chk(const char *, char *, size_t, size_t);
ssize_t __readlinkat_chk(int, const char *, char *, size_t, size_t);
char *__realpath_chk(const char *, char *, size_t), *__getcwd_chk(char *, size_t, size_t);

static char text[PATH_MAX];

#define F in_tree("f")
#define LINK in_tree("link")
#define NEW in_tree("new")
/* For a call that leaves a string in `text`, or returns one. */
#define SHOW_TEXT(call) (memset(text, 0, sizeof text), SHOW(call), puts(text))
#define SHOW_STRING(call) printf("%s = %s\n", #call, (call) ?: "NULL")

static void opens(void)
{
    struct open_how how = {.flags = O_RDONLY};
    int root = open("/", O_RDONLY);

    SHOW(open(F, O_RDONLY));
    SHOW(open64(F, O_RDONLY));
    SHOW(__open_2(F, O_RDONLY));
    SHOW(__open64_2(F, O_RDONLY));
    SHOW(openat(root, F + 1, O_RDONLY));
    SHOW(openat64(root, F + 1, O_RDONLY));
    SHOW(__openat_2(root, F + 1, O_RDONLY));
    SHOW(__openat64_2(root, F + 1, O_RDONLY));
    SHOW(syscall(SYS_openat, AT_FDCWD, F, O_RDONLY));
    SHOW(syscall(SYS_openat2, root, F + 1, &how, sizeof how));
    SHOW(creat(NEW, 0600));
    SHOW(creat64(NEW, 0600));
    SHOW_POINTER(fopen(F, "r"));
    SHOW_POINTER(fopen64(NEW, "a+"));
    SHOW_STRING(fgets(text, sizeof text, freopen(F, "r", stdin)));
    SHOW_STRING(fgets(text, sizeof text, freopen64(NULL, "r", stdin)));
    SHOW_POINTER(opendir(in_tree("d")));
    SHOW(unlink(NEW));
}

static void looks(void)
{
    struct stat st;
    struct stat64 st64;
    struct statx extended;
    struct statfs system;
    struct statvfs portable;

    SHOW(stat(LINK, &st) ?: st.st_size);
    SHOW(lstat(LINK, &st) ?: st.st_size);
    SHOW(stat64(LINK, &st64) ?: st64.st_size);
    SHOW(lstat64(LINK, &st64) ?: st64.st_size);
    SHOW(fstatat(AT_FDCWD, LINK, &st, 0) ?: st.st_size);
    SHOW(fstatat64(AT_FDCWD, LINK, &st64, AT_SYMLINK_NOFOLLOW) ?: st64.st_size);
    SHOW(statx(AT_FDCWD, LINK, 0, STATX_SIZE, &extended) ?: extended.stx_size);
    SHOW(syscall(SYS_statx, AT_FDCWD, LINK, 0, STATX_SIZE, &extended) ?: extended.stx_size);
    SHOW(statfs(LINK, &system) ?: system.f_type);
    SHOW(statvfs(LINK, &portable) ?: portable.f_flag);
    SHOW(access(LINK, W_OK));
    SHOW(access(LINK, X_OK));
    SHOW(eaccess(LINK, R_OK));
    SHOW(euidaccess(LINK, R_OK));
    SHOW(faccessat(AT_FDCWD, LINK, R_OK, AT_EACCESS));
    SHOW(syscall(SYS_faccessat2, AT_FDCWD, LINK, X_OK, AT_SYMLINK_NOFOLLOW));
}

static void names(void)
{
    int fd = open(LINK, O_RDONLY);

    SHOW_TEXT(readlink(LINK, text, sizeof text));
    SHOW_TEXT(readlink(LINK, text, 3));
    SHOW_TEXT(readlinkat(AT_FDCWD, LINK, text, sizeof text));
    SHOW_TEXT(__readlink_chk(LINK, text, 200, sizeof text));
    SHOW_TEXT(__readlinkat_chk(AT_FDCWD, LINK, text, 200, sizeof text));
    SHOW_STRING(realpath("d/../link", text));
    SHOW_STRING(__realpath_chk("link", text, sizeof text));
    SHOW_STRING(canonicalize_file_name("/proc/self/cwd/d"));
    SHOW(chdir(in_tree("d")));
    SHOW_STRING(getcwd(text, sizeof text));
    SHOW_STRING(getcwd(NULL, 0));
    SHOW_POINTER(getcwd(text, strlen(in_tree(""))));
    SHOW_STRING(__getcwd_chk(text, 300, sizeof text));
    SHOW_STRING(get_current_dir_name());
    SHOW_TEXT(syscall(SYS_getcwd, text, sizeof text));
    SHOW_TEXT(readlink("/proc/self/cwd", text, sizeof text));
    SHOW_TEXT(readlink("/proc/thread-self/cwd", text, sizeof text));
    SHOW(dup2(fd, 40));
    SHOW_TEXT(readlink("/proc/self/fd/40", text, sizeof text));
    SHOW_TEXT(readlink("/dev/fd/40", text, sizeof text));
    SHOW_STRING(realpath("/proc/self/fd/40", text));
}

static long mode_and_time(const char *path)
{
    struct stat st;

    return lstat(path, &st) ?: (st.st_mode & 0777) + 1000 * (st.st_mtime < 100 ? st.st_mtime : 0);
}

static void attributes(void)
{
    const char *file = strdup(NEW);

    SHOW(mknod(file, S_IFREG | 0600, 0));
    SHOW(truncate(file, 3) ?: truncate64(file, 4));
    SHOW(chmod(file, 0601) ?: mode_and_time(file));
    SHOW(lchmod(file, 0602) ?: mode_and_time(file));
    SHOW(lchmod(LINK, 0602));
    SHOW(fchmodat(AT_FDCWD, file, 0603, AT_SYMLINK_NOFOLLOW) ?: mode_and_time(file));
    SHOW(syscall(SYS_fchmodat2, AT_FDCWD, file, 0604, 0) ?: mode_and_time(file));
    SHOW(chown(file, -1, getgid()) ?: lchown(LINK, -1, -1) ?: fchownat(AT_FDCWD, file, -1, -1, 0));
    SHOW(utime(file, &(struct utimbuf){1, 1}) ?: mode_and_time(file));
    SHOW(utimes(file, (struct timeval[]){{2}, {2}}) ?: mode_and_time(file));
    SHOW(lutimes(LINK, (struct timeval[]){{3}, {3}}) ?: mode_and_time(LINK));
    SHOW(futimesat(AT_FDCWD, file, (struct timeval[]){{4}, {4}}) ?: mode_and_time(file));
    SHOW(utimensat(AT_FDCWD, file, (struct timespec[]){{5}, {5}}, 0) ?: mode_and_time(file));
    SHOW(setxattr(file, "user.a", "1", 1, 0) ?: lsetxattr(file, "user.b", "22", 2, 0));
    SHOW_TEXT(getxattr(file, "user.a", text, sizeof text));
    SHOW_TEXT(lgetxattr(file, "user.b", text, sizeof text));
    SHOW(listxattr(file, text, sizeof text) + llistxattr(file, NULL, 0));
    SHOW(removexattr(file, "user.a") ?: lremovexattr(file, "user.b"));
    SHOW(remove(file));
}

static void entries(void)
{
    int directory = open(in_tree("d"), O_PATH), watcher = inotify_init();

    SHOW(inotify_add_watch(watcher, in_tree("."), IN_CREATE));
    SHOW(mkdir(NEW, 0700) ?: mkdirat(directory, "../new/a", 0700));
    SHOW(read(watcher, text, sizeof text) > 0 ? puts(text + sizeof(struct inotify_event)) : -1);
    SHOW(mkfifo(in_tree("new/b"), 0600) ?: mkfifoat(directory, "../new/c", 0600));
    SHOW(mknodat(directory, "../new/d", S_IFIFO | 0600, 0));
    SHOW(link(F, in_tree("new/e")));
    SHOW(linkat(AT_FDCWD, LINK, directory, "../new/f", AT_SYMLINK_FOLLOW));
    SHOW(symlink(F, in_tree("new/g")) ?: symlinkat("../f", directory, "../new/h"));
    SHOW(rename(in_tree("new/b"), in_tree("new/i")));
    SHOW(renameat(directory, "../new/c", AT_FDCWD, in_tree("new/j")));
    SHOW(renameat2(AT_FDCWD, in_tree("new/d"), AT_FDCWD, F, RENAME_NOREPLACE));
    SHOW(syscall(SYS_renameat2, AT_FDCWD, in_tree("new/a"), AT_FDCWD, in_tree("new/d"),
                 RENAME_EXCHANGE));
    SHOW(rmdir(in_tree("new/d")) ?: unlinkat(directory, "../new/j", 0));
    SHOW(system("find new -printf '%p %y %l\\n' | sort; rm -r new"));
}

/* Calls that kernels answer differently. Each answer has to be that of this one. */
static void kernel_choices(void)
{
    static const char *const files[] = {"f", "d", "fifo", "link", "none"};
    static const int flags[] = {O_RDONLY,
                                O_RDWR,
                                O_RDWR | O_CREAT | O_EXCL,
                                O_RDWR | O_CREAT,
                                O_RDONLY | O_CREAT,
                                O_WRONLY | O_DIRECTORY};

    /* Bit 32 is OPENAT2_REGULAR, where there is such a flag. Bit 63 is none. */
    for (int bit = 32; bit < 64; bit += 31) {
        for (int i = 0; i < COUNT(files) * COUNT(flags); i++) {
            const char *file = files[i / COUNT(flags)];
            struct open_how how = {.flags = 1ULL << bit | O_NONBLOCK | flags[i % COUNT(flags)]};
            long fd = syscall(SYS_openat2, AT_FDCWD, in_tree(file), &how, sizeof how);

            printf("openat2 %s %llx: error %d\n", file, how.flags, fd < 0 ? errno : 0);
            unlink(in_tree("none"));
        }
    }
    /* Two faults in each: a slash after a file's name, and one name inside the other. */
    SHOW(creat(in_tree("d/in"), 0600) < 0);
    SHOW(rename(in_tree("d/in/"), in_tree("d")));
    SHOW(rename(in_tree("d/in"), in_tree("d/")));
    SHOW(renameat2(AT_FDCWD, in_tree("d/in/"), AT_FDCWD, in_tree("d"), RENAME_EXCHANGE));
    SHOW(renameat2(AT_FDCWD, in_tree("d"), AT_FDCWD, in_tree("d/in/"), RENAME_EXCHANGE));
    SHOW(rename(in_tree("d/in/"), in_tree("d/in")));
    SHOW(unlink(in_tree("d/in")));
}

/* Binds and connects, with a path that fills the address. */
static void sockets(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX}, seen = {0};
    int server = socket(AF_UNIX, SOCK_STREAM, 0), client = socket(AF_UNIX, SOCK_STREAM, 0);
    int receiver = socket(AF_UNIX, SOCK_DGRAM, 0), sender = socket(AF_UNIX, SOCK_DGRAM, 0);
    struct sockaddr *named = (struct sockaddr *)&address, *found = (struct sockaddr *)&seen;
    struct iovec byte = {"x", 1};

    memset(address.sun_path, 's', sizeof address.sun_path - 1);
    memcpy(address.sun_path, in_tree(""), strlen(in_tree("")));
    SHOW(connect(client, named, sizeof address));
    SHOW(bind(server, named, sizeof address) ?: listen(server, 1));
    SHOW(bind(receiver, named, sizeof address));
    SHOW(connect(client, named, sizeof address));
    SHOW(getsockname(server, found, &(socklen_t){sizeof seen})
             ?: strcmp(seen.sun_path, address.sun_path) == 0);
    SHOW(getpeername(client, found, &(socklen_t){sizeof seen})
             ?: strcmp(seen.sun_path, address.sun_path) == 0);
    SHOW(unlink(address.sun_path));
    SHOW(bind(receiver, named, sizeof address));
    SHOW(sendto(sender, "x", 1, 0, named, sizeof address));
    SHOW(sendmsg(
        sender,
        &(struct msghdr){
            .msg_name = named, .msg_namelen = sizeof address, .msg_iov = &byte, .msg_iovlen = 1},
        0));
    SHOW(unlink(address.sun_path));
}

static void wait_for(pid_t child)
{
    int status = -1;

    waitpid(child, &status, 0);
    SHOW(status);
}
#define IN_CHILD(call) wait_for(fork() ?: (SHOW(call), _exit(1), 0))

static void execs(void)
{
    char *argv[] = {"zero", F, NULL}, *nothing[] = {NULL};
    const char *cat = in_tree("bin/cat");

    setenv("PATH", in_tree("bin"), 1);
    IN_CHILD(execve(cat, argv, nothing));
    IN_CHILD(execv(cat, argv));
    IN_CHILD(execl(cat, "zero", argv[1], NULL));
    IN_CHILD(execle(cat, "zero", argv[1], NULL, nothing));
    IN_CHILD(execlp("cat", "zero", argv[1], NULL));
    IN_CHILD(execvp("script", argv));
    IN_CHILD(execvp("plain", argv));
    IN_CHILD(execvpe("cat", argv, nothing));
    IN_CHILD(execv("bin/plain", argv));
    IN_CHILD(execv("f", argv));
    IN_CHILD(fexecve(open(cat, O_RDONLY), argv, nothing));
    IN_CHILD(execveat(open("d", O_PATH), "../bin/cat", argv, nothing, 0));
    IN_CHILD(syscall(SYS_execve, cat, argv, nothing));
}

/* `name` must come once in each pass over $T, wherever that starts. */
static int times_listed(DIR *directory, const char *name)
{
    const struct dirent *entry;
    int times = 0;

    while ((entry = readdir(directory)))
        times += strcmp(entry->d_name, name) == 0;
    return times;
}

static void listing(void)
{
    DIR *directory = opendir(in_tree(".."));
    long positions[16];
    char listed[COUNT(positions)][NAME_MAX + 1];
    const struct dirent *entry;
    int count = 0;

    SHOW(times_listed(directory, "v"));
    rewinddir(directory);
    SHOW(times_listed(directory, "v"));
    rewinddir(directory);
    while (count < COUNT(positions) &&
           (positions[count] = telldir(directory), entry = readdir(directory)))
        snprintf(listed[count++], sizeof listed[0], "%s", entry->d_name);
    while (count-- > 0) {
        seekdir(directory, positions[count]);
        if (!(entry = readdir(directory)) || strcmp(entry->d_name, listed[count]) != 0)
            printf("seekdir does not lead back to %s\n", listed[count]);
    }
    SHOW(closedir(directory));
}

/* A path of PATH_MAX - 1 bytes, and then a working directory that is deeper still. */
static void long_paths(void)
{
    char path[PATH_MAX + 1], name[201] = "", *cwd;
    size_t length = strlen(in_tree("long"));
    struct stat st;

    memcpy(path, in_tree("long"), length + 1);
    memset(name, 'n', sizeof name - 1);
    for (; mkdir(path, 0700) == 0 && length < PATH_MAX - 250; length += sizeof name)
        snprintf(path + length, sizeof path - length, "/%s", name);
    SHOW(chdir(path));
    snprintf(path + length, sizeof path - length, "/%0*d", (int)(PATH_MAX - 2 - length), 0);
    SHOW(strlen(path));
    SHOW(write(open(path, O_WRONLY | O_CREAT, 0600), "text", 4));
    SHOW(stat(path, &st) ?: st.st_size);
    SHOW(rename(path, path) ?: unlink(path));
    memcpy(path + PATH_MAX - 1, "0", 2);
    SHOW(open(path, O_WRONLY | O_CREAT, 0600));
    for (int i = 0; i < 4; i++)
        SHOW(mkdir(name, 0700) ?: chdir(name));
    SHOW(symlink(F, "link") ?: stat("link", &st) ?: st.st_size);
    SHOW(write(open("../file", O_WRONLY | O_CREAT, 0600), "text", 4));
    cwd = getcwd(NULL, 0);
    printf("%zu %.60s\n", cwd ? strlen(cwd) : 0, cwd ? cwd : "no name");
    free(cwd);
    SHOW(system("cd $V && rm -r long"));
}

int main(int argc, char **argv)
{
    static const struct scenario scenarios[] = {
        SCENARIO(opens),      SCENARIO(looks),          SCENARIO(names), SCENARIO(attributes),
        SCENARIO(entries),    SCENARIO(sockets),        SCENARIO(execs), SCENARIO(listing),
        SCENARIO(long_paths), SCENARIO(kernel_choices),
    };

    return act_scenario(scenarios, COUNT(scenarios), argc > 1 ? argv[1] : NULL);
}
