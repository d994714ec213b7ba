/* The resolver and the listings, in this process, against the kernel's answers. */
#include "namespace/namespace.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "calls/call.h"
#include "config/options.h"
#include "namespace/quick.h"
#include "namespace/resolve.h"
#include "support/harness.h"

#include <dirent.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static struct caller caller_with(const char *options)
{
    static char error[OPTIONS_ERROR_ROOM];
    struct run *run = run_create(0);
    struct caller caller = call_plain_caller(run);
    struct parser parser = {.config = &run->config,
                            .directory = getenv("T"),
                            .launcher = true,
                            .error = TEXT_IN(error)};

    run->monitor = getpid();
    caller.process = run_claim_process(run, getpid(), NULL);
    ck_assert_msg(options_parse_string(&parser, options) == 0 &&
                      namespace_build(&caller, environ, &parser.error) == 0,
                  "%s", error);
    return caller;
}

static void make_maze(void)
{
    sh_ok("mkdir -p t/a/b t/c t/shut/in && touch t/f t/a/f t/a/b/f && cd t && ln -s a/b down && ln "
          "-s .. a/up &&"
          "ln -s $T/t/c a/b/absolute && ln -s none dangling && ln -s loop loop && ln -s f/ slash &&"
          "ln -s ../f c/tofile && ln -s ./ c/dot && chmod 600 shut");
}

static const char *random_path(unsigned *seed)
{
    static const char *const names[] = {"a",      "b",   "c",        "f",        ".",    "..",
                                        "down",   "up",  "absolute", "dangling", "loop", "slash",
                                        "tofile", "dot", "none",     "shut",     ""};
    const char *path = names[rand_r(seed) % (COUNT(names) - 1)];

    for (int more = rand_r(seed) % 4; more > 0; more--)
        path = formatted("%s/%s", path, names[rand_r(seed) % COUNT(names)]);
    return path;
}

/* The inode that the kernel finds, or its negative errno. */
static long kernel_lookup(int dirfd, const char *path, bool follow, uint64_t resolve_flags)
{
    struct open_how how = {.flags = O_PATH | (follow ? 0 : O_NOFOLLOW), .resolve = resolve_flags};
    int fd AUTO_CLOSE = -EAGAIN;
    struct stat st;

    /* A rename anywhere on the machine can make a scoped lookup ask to be repeated. */
    while (fd == -EAGAIN)
        fd = (int)sys_call(SYS_openat2, dirfd, path, &how, sizeof how);
    return fd < 0 ? fd : sys_fstat(fd, &st) == 0 ? (long)st.st_ino : -EIO;
}

static long our_lookup(struct caller *caller, int dirfd, const char *path, bool follow,
                       uint64_t resolve_flags)
{
    SCRATCH_SCOPE;
    struct resolved file;
    int error = resolve(caller,
                        &(struct lookup){.dirfd = dirfd,
                                         .path = path,
                                         .flags = follow ? LOOKUP_FOLLOW : 0,
                                         .resolve = resolve_flags},
                        &file);

    return error ? error : file.exists ? (long)file.st.st_ino : -ENOENT;
}

static const uint64_t resolve_flags[] = {0, RESOLVE_BENEATH, RESOLVE_IN_ROOT, RESOLVE_NO_SYMLINKS};

START_TEST(the_walk_finds_what_the_kernel_finds)
{
    unsigned seed = 1 + (unsigned)_i;
    struct caller caller;
    int dirfd, found = 0;

    make_maze();
    caller = caller_with("--bind t t");
    dirfd = open("t", O_RDONLY | O_DIRECTORY);
    for (int round = 0; round < 3000; round++) {
        const char *path = random_path(&seed);
        bool follow = round % 2;
        long expected = kernel_lookup(dirfd, path, follow, resolve_flags[_i]);
        long actual = our_lookup(&caller, dirfd, path, follow, resolve_flags[_i]);

        ck_assert_msg(actual == expected, "%s (follow %d): %ld, not %ld", path, follow, actual,
                      expected);
        found += expected > 0;
    }
    ck_assert_int_gt(found, 200);
}
END_TEST

START_TEST(a_real_mount_point_stops_a_lookup_that_may_not_cross_one)
{
    struct caller caller = caller_with("--bind / v");
    int top = open("/", O_PATH), proc = open("/proc", O_PATH);

    ck_assert_int_gt(our_lookup(&caller, top, "proc/version", true, 0), 0);
    ck_assert_int_eq(our_lookup(&caller, top, "proc/version", true, RESOLVE_NO_XDEV), -EXDEV);
    ck_assert_int_eq(our_lookup(&caller, proc, "..", true, RESOLVE_NO_XDEV), -EXDEV);
    ck_assert_int_gt(our_lookup(&caller, proc, "sys/../version", true, RESOLVE_NO_XDEV), 0);
}
END_TEST

START_TEST(the_prefix_map_agrees_with_the_walk_where_there_is_no_symlink)
{
    unsigned seed = 7;
    struct caller caller;
    int compared = 0;

    make_maze();
    caller = caller_with("--bind t v/w --ro-bind t/a v/w/c --bind t/a/f v/w/f --hide v/w/a/b");
    for (int round = 0; round < 3000; round++) {
        SCRATCH_SCOPE;
        const char *path = formatted("%s/v/w/%s", getenv("T"), random_path(&seed));
        struct quick quick = {.virtual = text_in_scratch(256), .host = text_in_scratch(320)};
        long by_prefix;

        if (!quick_map(&caller, AT_FDCWD, path, strlen(path), 0, &quick))
            continue;
        by_prefix = kernel_lookup(AT_FDCWD, quick_host(&quick), true, RESOLVE_NO_SYMLINKS);
        if (by_prefix == -ELOOP)
            continue;
        ck_assert_msg(by_prefix == our_lookup(&caller, AT_FDCWD, path, true, 0), "%s", path);
        compared++;
    }
    ck_assert_int_gt(compared, 300);
}
END_TEST

static long run(struct caller *caller, long nr, long a, long b, long c)
{
    SCRATCH_SCOPE;

    return call_run(caller, &(struct call){.spec = call_find(nr), .args = {a, b, c}});
}

START_TEST(a_merged_listing_gives_each_name_once_while_its_entries_are_removed)
{
    enum {
        FILES = 3000
    };
    static int seen[FILES];
    _Alignas(struct dirent64) char buffer[512];
    struct caller caller;
    long size;
    int fd;

    sh_ok("mkdir d && cd d && seq 0 %d | xargs touch", FILES - 1);
    caller = caller_with("--overlay d layer");
    fd = open("d", O_RDONLY | O_DIRECTORY);
    while ((size = run(&caller, SYS_getdents64, fd, (long)buffer, sizeof buffer)) > 0) {
        for (const struct dirent64 *entry = (void *)buffer; (const char *)entry < buffer + size;
             entry = (const void *)((const char *)entry + entry->d_reclen)) {
            if (entry->d_name[0] == '.')
                continue;
            seen[strtol(entry->d_name, NULL, 10)]++;
            ck_assert_int_eq(run(&caller, SYS_unlinkat, fd, (long)entry->d_name, 0), 0);
        }
    }
    ck_assert_int_eq(size, 0);
    for (int name = 0; name < FILES; name++)
        ck_assert_int_eq(seen[name], 1);
    ck_assert_int_eq(run(&caller, SYS_unlinkat, fd, (long)"0", 0), -ENOENT);
    ck_assert_str_eq(sh_ok("ls d | wc -l"), formatted("%d\n", FILES));
}
END_TEST

START_TEST(a_mount_moves_with_a_renamed_ancestor)
{
    SCRATCH_SCOPE;
    struct caller caller;
    struct stat st;

    sh_ok("mkdir -p outer/a inner && touch inner/f");
    caller = caller_with("--bind outer v --bind inner v/a/m");
    ck_assert_int_eq(
        call_run(&caller, &(struct call){.spec = call_find(SYS_renameat),
                                         .args = {AT_FDCWD, (long)"v/a", AT_FDCWD, (long)"v/b"}}),
        0);
    ck_assert_int_eq(call_stat(&caller, AT_FDCWD, "v/b/m/f", &st, 0), 0);
    ck_assert_int_eq(call_stat(&caller, AT_FDCWD, "v/a/m/f", &st, 0), -ENOENT);
    ck_assert_int_eq(run(&caller, SYS_unlinkat, AT_FDCWD, (long)"v/b", AT_REMOVEDIR), -ENOTEMPTY);
}
END_TEST

START_TEST(record_names_are_the_published_fnv_1a)
{
    char name[LAYER_NAME_ROOM];

    layer_record_name("", name);
    ck_assert_str_eq(name, "6c62272e07bb014262b821756295c58d");
    layer_record_name("a", name);
    ck_assert_str_eq(name, "d228cb696f1a8caf78912b704e4a8964");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_walk_finds_what_the_kernel_finds, 0, COUNT(resolve_flags));
    tcase_add_test(tests, a_real_mount_point_stops_a_lookup_that_may_not_cross_one);
    tcase_add_test(tests, the_prefix_map_agrees_with_the_walk_where_there_is_no_symlink);
    tcase_add_test(tests, a_merged_listing_gives_each_name_once_while_its_entries_are_removed);
    tcase_add_test(tests, a_mount_moves_with_a_renamed_ancestor);
    tcase_add_test(tests, record_names_are_the_published_fnv_1a);
}
