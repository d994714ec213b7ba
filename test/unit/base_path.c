#include "base/entries.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "support/harness.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

START_TEST(a_path_is_below_a_directory_by_whole_components)
{
    ck_assert_str_eq(path_below("/a/b/c", "/a"), "/b/c");
    ck_assert_str_eq(path_below("/a", "/a"), "");
    ck_assert_str_eq(path_below("/a", "/"), "/a");
    ck_assert_str_eq(path_below("/", "/"), "");
    ck_assert_ptr_null(path_below("/ab", "/a"));
    ck_assert_ptr_null(path_below("/a", "/a/b"));
}
END_TEST

START_TEST(tidying_keeps_dot_dot_and_popping_keeps_the_root)
{
    static const char *const popped[] = {"/a/../...", "/a/..", "/a", "/", "/"};
    char buffer[32];
    struct text path = TEXT_IN(buffer);

    path_push_tidy(&path, "//a/./..//.../.b/.");
    ck_assert_str_eq(buffer, "/a/../.../.b");
    for (int i = 0; i < COUNT(popped); i++) {
        path_pop(&path);
        ck_assert_str_eq(buffer, popped[i]);
    }
    path_push_rest(&path, "");
    path_push_rest(&path, "/x/y");
    ck_assert_str_eq(buffer, "/x/y");
}
END_TEST

START_TEST(a_real_path_has_no_symlink)
{
    char buffer[PATH_MAX];
    struct text real = TEXT_IN(buffer), tiny = text_in(buffer, 4);

    sh_ok("mkdir -p a/b; ln -s a/b link");
    ck_assert_int_eq(path_real("link/..", &real), 0);
    ck_assert_str_eq(buffer, formatted("%s/a", getenv("T")));
    ck_assert_int_eq(path_real("missing", &real), -ENOENT);
    ck_assert_int_eq(path_real("link", &tiny), -ENAMETOOLONG);
}
END_TEST

static int lowest_free_descriptor(void)
{
    int fd AUTO_CLOSE = dup(STDIN_FILENO);

    return fd;
}

static void check_shortened(const char *path, size_t limit)
{
    SCRATCH_SCOPE;
    int lowest = lowest_free_descriptor();
    const char *shorter = path_shorten(path, limit);
    struct stat here, there;

    ck_assert_uint_lt(strlen(shorter), limit);
    ck_assert(stat(".", &here) == 0 && stat(shorter, &there) == 0);
    ck_assert_uint_eq(there.st_ino, here.st_ino);
    ck_assert_int_eq(lowest_free_descriptor(), lowest);
}

START_TEST(directories_deeper_than_path_max_are_named_and_reached)
{
    static char wanted_buffer[PATH_ROOM], real_buffer[PATH_ROOM];
    struct text wanted = TEXT_IN(wanted_buffer), real = TEXT_IN(real_buffer);
    const char *top = formatted("%s", getenv("T"));
    const char *descriptors = sh_ok("ls /proc/%d/fd | wc -l", getpid());

    text_add(&wanted, top);
    for (int depth = 0; wanted.length < 3 * (size_t)PATH_MAX; depth++) {
        const char *name = formatted("%0*d", 1 + depth * 37 % 70, 0);

        ck_assert(mkdir(name, 0755) == 0 && chdir(name) == 0);
        path_push(&wanted, name, strlen(name));
        ck_assert_int_eq(path_real(".", &real), 0);
        ck_assert_msg(strcmp(real.data, wanted.data) == 0, "wrong name at depth %d", depth);
        check_shortened(wanted.data, PATH_MAX);
        check_shortened(wanted.data, 108);
    }
    ck_assert_int_eq(chdir(top), 0);
    ck_assert_str_eq(sh_ok("ls /proc/%d/fd | wc -l", getpid()), descriptors);
}
END_TEST

START_TEST(a_listing_longer_than_one_buffer_has_each_name_once)
{
    SCRATCH_SCOPE;
    int fd AUTO_CLOSE = sys_open(".", O_RDONLY | O_DIRECTORY, 0);
    const struct dirent64 *entry;
    struct entries entries;
    long count = 0, sum = 0;

    sh_ok("seq -f %%0100g 1000 | xargs touch");
    entries_start(&entries, fd);
    for (; (entry = entries_next(&entries)); count++)
        sum += strtol(entry->d_name, NULL, 10);
    ck_assert_int_eq(entries.error, 0);
    ck_assert_int_eq(count, 1000);
    ck_assert_int_eq(sum, 500500);

    entries_start(&entries, -EACCES);
    ck_assert_ptr_null(entries_next(&entries));
    ck_assert_int_eq(entries.error, -EACCES);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_path_is_below_a_directory_by_whole_components);
    tcase_add_test(tests, tidying_keeps_dot_dot_and_popping_keeps_the_root);
    tcase_add_test(tests, a_real_path_has_no_symlink);
    tcase_add_test(tests, directories_deeper_than_path_max_are_named_and_reached);
    tcase_add_test(tests, a_listing_longer_than_one_buffer_has_each_name_once);
}
