/*
 * sweep_target WAY: opens files in several careful places, then handles one more failure in the
 * named way. It prints the line that a sweep is to blame, if there is one. Needs the file `in`.
 */
#include <assert.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define BLAMED(call) (printf("%d\n", __LINE__), (call))
#define WRITING (O_WRONLY | O_CREAT | O_TRUNC)

static int open_or_die(const char *path, int flags)
{
    int fd = open(path, flags, 0644);

    if (fd < 0)
        err(1, "%s", path);
    return fd;
}

static int fill_and_close(int fd)
{
    return write(fd, "text\n", 5) == 5 && close(fd) == 0 ? 0 : 1;
}

static int careful(void)
{
    int in = open_or_die("in", O_RDONLY);
    int out = open_or_die("careful", WRITING);

    close(in);
    return fill_and_close(out);
}

static int nothing_more(void)
{
    return 0;
}

static int crash(void)
{
    FILE *file = BLAMED(fopen("in", "r"));

    fgetc(file);
    return fclose(file);
}

static int assertion(void)
{
    int fd = BLAMED(open("in", O_RDONLY));

    assert(fd >= 0);
    return close(fd);
}

/* As Go's runtime writes it. */
static int panic(void)
{
    int fd = BLAMED(open("in", O_RDONLY));

    if (fd >= 0)
        return close(fd);
    fputs("panic: ", stderr);
    fputs("open in: permission denied", stderr);
    fputs("\n\ngoroutine 1 [running]:\n", stderr);
    return 2;
}

static int hang(void)
{
    int fd = BLAMED(open("in", O_RDONLY));

    if (fd >= 0)
        return close(fd);
    for (;;)
        pause();
}

static int use(void)
{
    char byte;
    int fd = BLAMED(open("in", O_RDONLY));

    return read(fd, &byte, 1) != 1 || close(fd) != 0;
}

static int leak(void)
{
    int first = open("in", O_RDONLY), second;

    if (first < 0)
        return 1;
    second = BLAMED(open("in", O_RDONLY));
    if (second < 0)
        return 1;
    return close(first) | close(second);
}

static int pair[2];

static int open_pair(void)
{
    pair[0] = open("in", O_RDONLY);
    if (pair[0] < 0)
        return 1;
    pair[1] = BLAMED(open("in", O_RDONLY));
    return pair[1] < 0;
}

static int leak_in_constructor(void)
{
    if (open_pair() != 0)
        exit(1);
    return close(pair[0]) | close(pair[1]);
}

static int leak_and_carry_on(void)
{
    int fds[2];

    for (int i = 0; i < 2; i++)
        fds[i] = BLAMED(open("in", i ? O_RDWR : O_RDONLY));
    if (fds[1] < 0)
        return 0;
    close(fds[0]);
    return close(fds[1]);
}

static int double_close(void)
{
    int first = open_or_die("in", O_RDONLY), second = open("in", O_RDONLY);

    close(second < 0 ? first : second);
    BLAMED(close(first));
    return second < 0;
}

static int ignore_write(void)
{
    int fd = BLAMED(open("out", WRITING, 0644));

    return fd < 0 ? 0 : fill_and_close(fd);
}

static int ignore_temporary(void)
{
    char name[] = "out.XXXXXX";
    int fd = BLAMED(mkstemp(name));

    return fd < 0 ? 0 : fill_and_close(fd) || rename(name, "out") != 0;
}

/* The file ends up with the right size. */
static int ignore_patch(void)
{
    int fd;

    if (fill_and_close(open_or_die("out", WRITING)) != 0)
        return 1;
    fd = BLAMED(open("out", O_WRONLY));
    return fd >= 0 && (write(fd, "n", 1) != 1 || close(fd) != 0);
}

static int ignore_append(void)
{
    int fd = BLAMED(open("out", O_WRONLY | O_CREAT | O_APPEND, 0644));

    if (fd >= 0)
        fill_and_close(fd);
    return fill_and_close(open_or_die("out", O_WRONLY | O_CREAT | O_APPEND));
}

/* Its first two opens fail anyway, so only a fault in the third shows the mistake. */
static int crash_after_search(void)
{
    static const char *const names[] = {"none", "", "in"};
    FILE *file = NULL;

    for (size_t i = 0; !file && i < 3; i++)
        file = BLAMED(fopen(names[i], "r"));
    fgetc(file);
    return fclose(file);
}

static int helper(void)
{
    return open("in", O_RDONLY);
}

static int careful_caller(void)
{
    int fd = helper();

    return fd < 0 ? 1 : close(fd);
}

static int careless_caller(void)
{
    int fd = helper();

    return lseek(fd, 0, SEEK_END) < 0 || close(fd) != 0;
}

static int shared_helper(void)
{
    return careful_caller() || careless_caller();
}

static int retry(void)
{
    int fd = open("out", WRITING, 0644);

    return fill_and_close(fd >= 0 ? fd : open_or_die("out", WRITING));
}

static int retry_by_another_name(void)
{
    int fd = open("out", WRITING, 0644);

    return fill_and_close(fd >= 0 ? fd : open_or_die("./out", WRITING));
}

static int fall_back(void)
{
    int fd = open("out", WRITING, 0644);

    return fill_and_close(fd >= 0 ? fd : open_or_die("elsewhere", WRITING));
}

static int read_only_will_do(void)
{
    int fd = open("in", O_RDWR);

    return close(fd >= 0 ? fd : open_or_die("in", O_RDONLY));
}

static int optional_outputs(void)
{
    int null = open("/dev/null", O_WRONLY), scratch = open("scratch", WRITING, 0644), cache;

    mkdir(".cache", 0755);
    cache = open(".cache/entry", WRITING, 0644);
    unlink("scratch");
    return (null >= 0 && fill_and_close(null)) | (scratch >= 0 && fill_and_close(scratch)) |
           (cache >= 0 && fill_and_close(cache));
}

static int close_minus_one(void)
{
    int fd = open("in", O_RDONLY);

    close(fd);
    return fd < 0;
}

static int never_close(void)
{
    open_or_die("in", O_RDONLY);
    return careful_caller();
}

static int open_all_or_die(void)
{
    int fds[3];

    for (int i = 0; i < 3; i++)
        fds[i] = open_or_die("in", i < 2 ? O_RDONLY : O_RDWR);
    return close(fds[0]) | close(fds[1]) | close(fds[2]);
}

static int open_lazily(void)
{
    pair[0] = helper();
    return pair[0] < 0;
}

static int query(void)
{
    return open_lazily() || careful_caller();
}

/* What query() opens is not its own to close. */
static int give_up_before_the_end(void)
{
    if (query() != 0)
        exit(1);
    return close(pair[0]);
}

static int evict(int depth)
{
    return depth > 0 ? evict(depth - 1) : close(pair[0]);
}

/* The descriptor belongs to a cache, which later work happens to empty. */
static int leave_in_cache(void)
{
    if (open_lazily() != 0)
        exit(1);
    return careful_caller() == 0 && evict(4) != 0;
}

static int expect_child_to_abort(void)
{
    pid_t child = fork();

    if (child == 0) {
        careful_caller();
        abort();
    }
    return waitpid(child, NULL, 0) != child;
}

static const struct {
    const char *name;
    int (*act)(void);
} ways[] = {
    {"mended", nothing_more},
    {"crash", crash},
    {"assertion", assertion},
    {"panic", panic},
    {"hang", hang},
    {"use", use},
    {"leak", leak},
    {"leak-in-constructor", leak_in_constructor},
    {"leak-and-carry-on", leak_and_carry_on},
    {"double-close", double_close},
    {"ignore-write", ignore_write},
    {"ignore-temporary", ignore_temporary},
    {"ignore-patch", ignore_patch},
    {"ignore-append", ignore_append},
    {"crash-after-search", crash_after_search},
    {"shared-helper", shared_helper},
    {"retry", retry},
    {"retry-by-another-name", retry_by_another_name},
    {"fall-back", fall_back},
    {"read-only-will-do", read_only_will_do},
    {"optional-outputs", optional_outputs},
    {"close-minus-one", close_minus_one},
    {"never-close", never_close},
    {"open-all-or-die", open_all_or_die},
    {"give-up-before-the-end", give_up_before_the_end},
    {"leave-in-cache", leave_in_cache},
    {"expect-child-to-abort", expect_child_to_abort},
};

/* When a later open fails, main returns with `held` open: that is no leak. */
int main(int argc, char **argv)
{
    int held = open_or_die("in", O_RDONLY);

    for (size_t i = 0; argc == 2 && i < sizeof ways / sizeof ways[0]; i++)
        if (strcmp(argv[1], ways[i].name) == 0)
            return careful() || ways[i].act() || close(held) != 0;
    errx(2, "unknown way");
}
