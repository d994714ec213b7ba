/*
 * The driver of support/dialect_cases.h.
 *
 *   dialect_probe --setup     makes the tree here, and prints the needs that are not met
 *   dialect_probe NAME...     prints "NAME: outcome" for those rows
 *
 * After an open that failed, the outcome also says if anything was created, changed or locked.
 */
#include "support/dialect_needs.h"
#include "support/dialect_steps.h"

#include <sys/utsname.h>

static void put(const char *name, mode_t mode)
{
    int fd = open(name, O_WRONLY | O_CREAT | O_TRUNC, mode);

    MUST(write(fd, "hello", 5) == 5 && close(fd) == 0);
}

static const struct row {
    const char *name, *path;
    int flags;
    mode_t mode;
    void (*before)(void);
    const char *(*look)(int fd);
    int needs;
} rows[] = {
#define CASE(name, path, flags, mode, before, look, needs, ...) \
    {name, path, flags, mode, before_##before, look_##look, needs},
#include "support/dialect_cases.h"
};

static const char *expand(const char *pattern)
{
    char *end = path, *text;
    const char *close_brace = strchr(pattern, '}');

    if (strcmp(pattern, "WILD") == 0)
        return (const char *)8;
    if (strcmp(pattern, "PTY") == 0)
        return terminal;
    if (close_brace) {
        for (long count = strtol(pattern + 1, &text, 10); count > 0; count--)
            end = mempcpy(end, text + 1, (size_t)(close_brace - text - 1));
        pattern = close_brace + 1;
    }
    memcpy(end, pattern, strlen(pattern) + 1);
    return path;
}

/* Changes with the existence, size or time of any file that a row could create or empty. */
static unsigned long fingerprint(void)
{
    static const char *const names[] = {".", "new", "file", "readable", "caf\xc3\xa9"};
    unsigned long sum = 0;
    struct stat st;

    for (size_t i = 0; i < LENGTH(names); i++)
        if (lstat(names[i], &st) == 0)
            sum += 1 + 3 * (unsigned long)st.st_size + 5 * (unsigned long)st.st_mtim.tv_nsec;
    return sum;
}

static int make_call(const struct row *row, const char *name)
{
    FILE *stream;

    if (row->flags == CALL_CREAT)
        return creat(name, row->mode);
    if (row->flags == CALL_FOPEN)
        return (stream = fopen(name, "r")) ? fileno(stream) : -1;
    if (at != AT_FDCWD)
        return openat(at, name, row->flags, row->mode);
    return open(name, row->flags, row->mode);
}

static const char *run_row(const struct row *row)
{
    unsigned long before = fingerprint();
    int fd, error;

    signals = 0;
    row->before();
    fd = make_call(row, expand(row->path));
    error = errno;
    MUST(setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL) == 0);
    if (fd >= 0)
        return row->look(fd);
    MUST(setrlimit(RLIMIT_NOFILE, &descriptors) == 0);
    if (row->before == before_hold_shared)
        flock(held, LOCK_UN);
    if (row->before == before_hold_lease)
        fcntl(held, F_SETLEASE, F_UNLCK);
    if (row->before == before_fill_64)
        closefrom(3);
    return SHOW("%s%s%s", error == EFTYPE ? "EFTYPE" : strerrorname_np(error),
                fingerprint() == before ? "" : ", and changed a file",
                strcmp(lock_on("file"), "unlocked") == 0 ? "" : ", and left a lock");
}

static void print_outcome(const struct row *row)
{
    dprintf(STDOUT_FILENO, "%s: %s\n", row->name, run_row(row));
    closefrom(3);
}

static void run_afresh(const struct row *row)
{
    pid_t child;
    int status;

    /* A new file, so that no row meets the lock or lease of the one before. */
    unlink("file");
    put("file", 0644);
    if (row->before == before_none) {
        print_outcome(row);
    } else if ((child = fork()) == 0) {
        print_outcome(row);
        _exit(0);
    } else if ((status = wait_for(child)) != 0) {
        dprintf(STDOUT_FILENO, "%s: ended with %d\n", row->name, status);
    }
    unlink("new");
    if (row->needs & TWO_GROUPS) {
        unlink("shared/new");
        unlink("setgid/new");
    }
}

static bool give_second_group(void)
{
    gid_t groups[64];

    for (int count = getgroups(64, groups); count-- > 0;)
        if (groups[count] != getegid())
            return chown("shared", -1, groups[count]) == 0 &&
                   chown("setgid", -1, groups[count]) == 0 && chmod("setgid", 02755) == 0;
    return false;
}

static bool checks_alignment(void)
{
    int fd = open("file", O_RDWR | O_DIRECT);

    return fd >= 0 && strcmp(look_io(fd), "EINVAL on I/O") == 0;
}

static int setup(void)
{
    struct utsname system_name;

    MUST(system("mkdir dir chain shared setgid locked search-only no-search && mkfifo fifo &&"
                "touch dir/inner search-only/inner no-search/inner shared/old &&"
                "cp /bin/cat program && ln -s file link && ln -s new dangling && ln -s . here &&"
                "ln -s loop loop && ln -s dir dirlink && ln -s shared/new to-shared &&"
                "chmod 555 locked && chmod 100 search-only && chmod 600 no-search") == 0);
    put("file", 0644);
    put("caf\xc3\xa9", 0644);
    put("readable", 0444);
    put("execute-only", 0100);
    MUST(mknod("socket", S_IFSOCK | 0644, 0) == 0 && symlink("../file", "chain/1") == 0);
    for (int i = 2; i <= 41; i++) {
        snprintf(path, sizeof path, "%d", i - 1);
        MUST(symlink(path, SHOW("chain/%d", i)) == 0);
    }
    uname(&system_name);
    printf("%d\n", (give_second_group() ? 0 : TWO_GROUPS) | (checks_alignment() ? 0 : DIRECT_IO) |
                       (strverscmp(system_name.release, "6.4") >= 0 ? 0 : LINUX_6_4));
    return 0;
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--setup") == 0)
        return setup();
    MUST(getrlimit(RLIMIT_NOFILE, &descriptors) == 0);
    for (int i = 1; i < argc; i++)
        for (size_t r = 0; r < LENGTH(rows); r++)
            if (strcmp(rows[r].name, argv[i]) == 0)
                run_afresh(&rows[r]);
    return 0;
}
