/*
 * random_ops ROOT SEED COUNT [WITHOUT]...
 *
 * Does COUNT seeded random operations below ROOT, which must hold a file named .scratch, and
 * prints a line for each. Two runs on equal trees print the same: ROOT is spelt `@`, listings are
 * sorted, and inode numbers, the sizes and link counts of directories and the times that the
 * clock set are left out. The tree is described every 200 operations and at the end.
 *
 * Each WITHOUT leaves out an operation (see `operations`) or one of `features`.
 */
#include "programs/random_output.h"

#include <linux/openat2.h>
#include <signal.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/xattr.h>

enum {
    SLOTS = 4,
    SURVEY_EVERY = 200
};

static const char *const features[] = {
    "absolute-links", /* symlinks whose text names the root */
    "permissions",    /* modes that deny the owner something */
    "no-xdev",        /* openat2's RESOLVE_NO_XDEV */
    "times",          /* showing modification times */
    "link-counts",
};

static int directories[SLOTS] = {-1, -1, -1, -1}, files[SLOTS] = {-1, -1, -1, -1};

/* Chooses a kept descriptor, which is -1 until an open has filled its slot. */
static int choose_fd(int *slots)
{
    int slot = below(SLOTS);

    printf(" %s%d", slots == files ? "file" : "dir", slot);
    return slots[slot];
}

static int choose_any_fd(void)
{
    return choose_fd(chance(70) ? files : directories);
}

static void keep_fd(int *slots, int fd)
{
    int slot = below(SLOTS);

    if (!show_result(fd))
        return;
    printf(" kept as %s%d", slots == files ? "file" : "dir", slot);
    if (slots[slot] >= 0)
        close(slots[slot]);
    slots[slot] = fd;
}

static int choose_base(void)
{
    return chance(60) ? AT_FDCWD : choose_fd(chance(97) ? directories : files);
}

/* The only source of paths for operations, so each has passed the guard. Two last at a time. */
static const char *choose_path(int base, enum wish wish, bool follow_last)
{
    static char paths[2][PATH_MAX];
    static int turn;
    char *path = paths[turn ^= 1];

    random_path(base, base == AT_FDCWD ? 50 : 10, wish, follow_last, path);
    show_path(path);
    return path;
}

static int choose_flag(int percent, int flag, const char *name)
{
    if (!chance(percent))
        return 0;
    printf(" %s", name);
    return flag;
}
#define MAYBE(percent, flag) choose_flag(percent, flag, #flag)

static mode_t choose_mode(void)
{
    static const mode_t generous[] = {0700, 0755, 0750, 0711, 0777};
    static const mode_t strict[] = {0644, 0555, 0444, 0311, 0200, 0};
    mode_t mode = chance(20) && !without("permissions") ? ONE_OF(strict) : ONE_OF(generous);

    printf(" 0%o", mode);
    return mode;
}

static int choose_open_flags(void)
{
    int flags = MAYBE(30, O_WRONLY);

    flags = flags ? flags : MAYBE(35, O_RDWR);
    flags |= MAYBE(40, O_CREAT);
    flags |= MAYBE(flags & O_CREAT ? 30 : 2, O_EXCL);
    flags |= MAYBE(flags & O_ACCMODE ? 30 : 2, O_TRUNC);
    flags |= MAYBE(15, O_APPEND);
    flags |= MAYBE(15, O_NOFOLLOW);
    flags |= MAYBE(5, O_DIRECTORY);
    flags |= MAYBE(2, O_TMPFILE);
    flags |= MAYBE(5, O_PATH);
    return flags | O_NONBLOCK; /* a FIFO must not stop the run */
}

static enum wish wish_for_open(int flags)
{
    if (flags & O_DIRECTORY)
        return WISH_DIRECTORY;
    return flags & O_CREAT ? WISH_NEW : WISH_FILE;
}

static void do_open(void)
{
    int base = choose_base(), flags = choose_open_flags();
    const char *path = choose_path(base, wish_for_open(flags), !(flags & O_NOFOLLOW));
    mode_t mode = choose_mode();

    keep_fd(files, base == AT_FDCWD ? open(path, flags, mode) : openat(base, path, flags, mode));
}

static void do_openat2(void)
{
    int base = choose_base();
    struct open_how how = {.flags = choose_open_flags()};
    const char *path = choose_path(base, wish_for_open((int)how.flags), true);

    how.mode = how.flags & O_CREAT ? choose_mode() : 0;
    how.resolve = MAYBE(30, RESOLVE_BENEATH);
    how.resolve |= how.resolve ? 0 : MAYBE(30, RESOLVE_IN_ROOT);
    how.resolve |= MAYBE(25, RESOLVE_NO_SYMLINKS);
    how.resolve |= without("no-xdev") ? 0 : MAYBE(25, RESOLVE_NO_XDEV);
    for (;;) {
        long fd = syscall(SYS_openat2, base, path, &how, sizeof how);

        /* A rename or a mount anywhere on the machine makes the kernel ask for another try. */
        if (fd >= 0 || errno != EAGAIN) {
            keep_fd(files, (int)fd);
            return;
        }
    }
}

static void do_opendir(void)
{
    int base = choose_base(), flags = O_DIRECTORY | MAYBE(25, O_PATH);

    keep_fd(directories, openat(base, choose_path(base, WISH_DIRECTORY, true), flags));
}

static void do_dup(void)
{
    int fd = choose_fd(directories);

    keep_fd(directories, chance(50) ? dup(fd) : fcntl(fd, F_DUPFD_CLOEXEC, 20));
}

static void do_read(void)
{
    show_contents(choose_fd(files));
}

static void do_write(void)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyz";
    const char *bytes = letters + below(26);

    show_result(write(choose_fd(files), bytes, strlen(bytes)));
}

static void do_mkdir(void)
{
    int base = choose_base();
    const char *path = choose_path(base, WISH_NEW, false);
    mode_t mode = choose_mode();

    show_result(base == AT_FDCWD ? mkdir(path, mode) : mkdirat(base, path, mode));
}

static void do_mkfifo(void)
{
    int base = choose_base();

    show_result(mkfifoat(base, choose_path(base, WISH_NEW, false), 0644));
}

static void do_rmdir(void)
{
    int base = choose_base();
    const char *path = choose_path(base, WISH_DIRECTORY, false);

    show_result(base == AT_FDCWD ? rmdir(path) : unlinkat(base, path, AT_REMOVEDIR));
}

static void do_unlink(void)
{
    int base = choose_base();
    const char *path = choose_path(base, WISH_ANYTHING, false);

    show_result(base == AT_FDCWD ? unlink(path) : unlinkat(base, path, 0));
}

struct pair {
    int from_base, to_base;
    const char *from, *to;
    bool plain;
};

static struct pair choose_pair(enum wish from, bool follow, enum wish to)
{
    struct pair pair = {.from_base = choose_base()};

    pair.from = choose_path(pair.from_base, from, follow);
    pair.to_base = choose_base();
    pair.to = choose_path(pair.to_base, to, false);
    pair.plain = pair.from_base == AT_FDCWD && pair.to_base == AT_FDCWD;
    return pair;
}

static void do_rename(void)
{
    struct pair pair = choose_pair(WISH_ANYTHING, false, WISH_NEW);

    show_result(pair.plain ? rename(pair.from, pair.to)
                           : renameat(pair.from_base, pair.from, pair.to_base, pair.to));
}

static void rename_with(unsigned flags, enum wish target)
{
    struct pair pair = choose_pair(WISH_ANYTHING, false, target);

    show_result(renameat2(pair.from_base, pair.from, pair.to_base, pair.to, flags));
}

static void do_noreplace(void)
{
    rename_with(RENAME_NOREPLACE, WISH_NEW);
}

static void do_exchange(void)
{
    rename_with(RENAME_EXCHANGE, WISH_ANYTHING);
}

static void do_link(void)
{
    int flags = MAYBE(30, AT_SYMLINK_FOLLOW);
    struct pair pair = choose_pair(WISH_FILE, flags != 0, WISH_NEW);

    show_result(pair.plain && !flags
                    ? link(pair.from, pair.to)
                    : linkat(pair.from_base, pair.from, pair.to_base, pair.to, flags));
}

/* The text may lead out of the root from where the link lies; then the guard never follows it. */
static void do_symlink(void)
{
    char text[PATH_MAX];
    const char *path;
    int base;

    random_path(AT_FDCWD, without("absolute-links") ? 0 : 40, WISH_ANYTHING, false, text);
    show_path(text);
    base = choose_base();
    path = choose_path(base, WISH_NEW, false);
    show_result(base == AT_FDCWD ? symlink(text, path) : symlinkat(text, base, path));
}

static void do_readlink(void)
{
    int base = choose_base();

    show_link(base, choose_path(base, WISH_LINK, false));
}

static void do_truncate(void)
{
    const char *path = choose_path(AT_FDCWD, WISH_FILE, true);

    show_result(truncate(path, below(40)));
}

static void do_ftruncate(void)
{
    int fd = choose_fd(files);

    show_result(ftruncate(fd, below(40)));
}

static void do_chmod(void)
{
    int base = choose_base();
    const char *path = choose_path(base, WISH_ANYTHING, true);
    mode_t mode = choose_mode();

    show_result(base == AT_FDCWD ? chmod(path, mode) : fchmodat(base, path, mode, 0));
}

static void do_fchmod(void)
{
    int fd = choose_any_fd();

    show_result(fchmod(fd, choose_mode()));
}

static void do_chown(void)
{
    int base = choose_base(), flags = MAYBE(40, AT_SYMLINK_NOFOLLOW);

    show_result(fchownat(base, choose_path(base, WISH_ANYTHING, !flags), -1, getgid(), flags));
}

static void do_utimes(void)
{
    int base = choose_base(), flags = MAYBE(40, AT_SYMLINK_NOFOLLOW);
    struct timespec times[2] = {{0}, {.tv_sec = below(CHOSEN_TIMES)}};

    show_result(utimensat(base, choose_path(base, WISH_ANYTHING, !flags), times, flags));
}

static void do_futimens(void)
{
    struct timespec times[2] = {{0}, {.tv_sec = below(CHOSEN_TIMES)}};

    show_result(futimens(choose_any_fd(), times));
}

static void do_xattr(void)
{
    const char *path = choose_path(AT_FDCWD, WISH_ANYTHING, true);
    char value[16];

    if (MAYBE(50, XATTR_CREATE))
        show_result(setxattr(path, "user.note", "12345678", 1 + below(8), XATTR_CREATE));
    show_result(getxattr(path, "user.note", value, sizeof value));
    if (chance(20))
        show_result(removexattr(path, "user.note"));
}

static void do_access(void)
{
    int base = choose_base(), mode = MAYBE(40, R_OK);
    const char *path = choose_path(base, WISH_ANYTHING, true);

    mode |= MAYBE(50, W_OK);
    mode |= MAYBE(30, X_OK);
    show_result(base == AT_FDCWD ? access(path, mode)
                                 : faccessat(base, path, mode, MAYBE(30, AT_SYMLINK_NOFOLLOW)));
}

static void do_chdir(void)
{
    show_result(chdir(choose_path(AT_FDCWD, WISH_DIRECTORY, true)));
}

static void do_fchdir(void)
{
    show_result(fchdir(choose_fd(directories)));
}

static void do_getcwd(void)
{
    char path[PATH_MAX];

    if (show_result(getcwd(path, sizeof path) ? 0 : -1))
        show_path(path);
}

static void do_realpath(void)
{
    char path[PATH_MAX];

    if (show_result(realpath(choose_path(AT_FDCWD, WISH_ANYTHING, true), path) ? 0 : -1))
        show_path(path);
}

static void do_fdname(void)
{
    char link[32];

    snprintf(link, sizeof link, "/proc/self/fd/%d", choose_fd(directories));
    show_link(AT_FDCWD, link);
}

static void do_list(void)
{
    static struct listing listing;
    int base = choose_base();
    const char *path = choose_path(base, WISH_DIRECTORY, true);
    DIR *directory = base == AT_FDCWD ? opendir(path) : open_directory_at(base, path);

    show_result(read_listing(directory, true, &listing));
    for (int i = 0; i < listing.count; i++)
        printf(" %s:%d", listing.entries[i].name, listing.entries[i].type);
}

static void stat_with(int flags, int (*plain)(const char *, struct stat *))
{
    int base = choose_base();
    const char *path = choose_path(base, WISH_ANYTHING, !flags);
    struct stat st;

    if (show_result(base == AT_FDCWD ? plain(path, &st) : fstatat(base, path, &st, flags)))
        show_status(&st);
}

static void do_stat(void)
{
    stat_with(0, stat);
}

static void do_lstat(void)
{
    stat_with(AT_SYMLINK_NOFOLLOW, lstat);
}

static void do_fstat(void)
{
    struct stat st;

    if (show_result(fstat(choose_any_fd(), &st)))
        show_status(&st);
}

static void do_statvfs(void)
{
    struct statvfs st;

    if (show_result(statvfs(choose_path(AT_FDCWD, WISH_ANYTHING, true), &st)))
        printf(st.f_flag & ST_RDONLY ? " read-only" : " writable");
}

static const struct operation {
    const char *name;
    void (*run)(void);
    int weight;
} operations[] = {
#define OPERATION(name, weight)  \
    {                            \
#name, do_##name, weight \
    }
    OPERATION(open, 14),    OPERATION(openat2, 3), OPERATION(opendir, 5),   OPERATION(dup, 1),
    OPERATION(read, 3),     OPERATION(write, 5),   OPERATION(mkdir, 8),     OPERATION(mkfifo, 1),
    OPERATION(rmdir, 4),    OPERATION(unlink, 6),  OPERATION(rename, 8),    OPERATION(noreplace, 2),
    OPERATION(exchange, 2), OPERATION(link, 4),    OPERATION(symlink, 5),   OPERATION(readlink, 2),
    OPERATION(truncate, 2), OPERATION(chmod, 3),   OPERATION(ftruncate, 1), OPERATION(fchmod, 1),
    OPERATION(chown, 1),    OPERATION(utimes, 2),  OPERATION(futimens, 1),  OPERATION(xattr, 2),
    OPERATION(access, 3),   OPERATION(chdir, 5),   OPERATION(fchdir, 2),    OPERATION(getcwd, 3),
    OPERATION(realpath, 3), OPERATION(fdname, 2),  OPERATION(list, 4),      OPERATION(stat, 4),
    OPERATION(lstat, 4),    OPERATION(fstat, 2),   OPERATION(statvfs, 1),
};

static const struct operation *choose_operation(void)
{
    for (;;) {
        const struct operation *operation = &ONE_OF(operations);

        if (chance(operation->weight) && !without(operation->name))
            return operation;
    }
}

static bool can_be_left_out(const char *word)
{
    for (int i = 0; i < COUNT(operations); i++)
        if (strcmp(word, operations[i].name) == 0)
            return true;
    for (int i = 0; i < COUNT(features); i++)
        if (strcmp(word, features[i]) == 0)
            return true;
    return false;
}

static _Noreturn void refuse(const char *subject, const char *reason)
{
    fprintf(stderr, "random_ops: %s: %s\n", subject, reason);
    exit(2);
}

int main(int argc, char **argv)
{
    char path[PATH_MAX];

    if (argc < 4)
        refuse("usage", "random_ops ROOT SEED COUNT [WITHOUT]...");
    for (char **word = left_out = argv + 4; *word; word++)
        if (!can_be_left_out(*word))
            refuse(*word, "no such operation or feature");
    if (!realpath(argv[1], root) || chdir(root) < 0)
        refuse(argv[1], strerror(errno));
    if (access(MARKER, F_OK) < 0)
        refuse(argv[1], "it has no file " MARKER ", so it may not be a scratch folder");
    signal(SIGPIPE, SIG_IGN);
    closefrom(3);
    umask(022);
    for (long step = 1, count = atol(argv[3]); step <= count; step++) {
        const struct operation *operation;

        random_state = (strtoull(argv[2], NULL, 0) << 32) + step;
        operation = choose_operation();
        printf("%ld %s", step, operation->name);
        operation->run();
        putchar('\n');
        if (step % SURVEY_EVERY == 0 || step == count)
            survey(memcpy(path, root, sizeof root));
    }
    return fflush(stdout) != 0;
}
