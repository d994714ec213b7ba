/* Real programs at work under an overlay of the whole file system. */
#include "support/layers.h"

#include <stdlib.h>

/* Runs the script in `real`, which must not change, and returns its output. */
static const char *under_root_overlay(const char *script)
{
    const char *before = fingerprint("real"), *output;

    setenv("SCRIPT", script, 1);
    output = sh_ok("cd real; openshim run --quiet --overlay / $T/layer -- bash -ec \"$SCRIPT\"");
    assert_same_lines("the real tree", fingerprint("real"), before);
    return output;
}

/* Commits, after making sure that nothing outside the test's folders would be written. */
static void commit_scratch_files(void)
{
    ck_assert_str_eq(sh_ok("openshim diff layer | grep -v \"^.\t${T%%/t}/\"; true"), "");
    sh_ok("openshim commit layer");
}

START_TEST(git_commits_and_collects_garbage)
{
    skip_without("git");
    sh_ok(
        "git config --global user.name Test; git config --global user.email test@example.invalid");
    make_trees(
        "git init -q -b main; mkdir d; seq 100 >d/f; seq 5 >g; git add .; git commit -qm one");
    ck_assert_str_eq(under_root_overlay("git mv d e; echo more >>g; git commit -qam two;"
                                        "git gc -q --prune=now; git fsck --full; git status -s;"
                                        "git clone -q . $TMPDIR/clone; git log --format=%s"),
                     "two\none\n");
    assert_contains(sh_ok("openshim diff layer"), formatted("A\t%s/real/e/f\n", getenv("T")));
    commit_scratch_files();
    ck_assert_str_eq(
        sh_ok("cd real; git fsck --full; git status -s; git log --format=%%s; git count-objects;"
              "git -C $TMPDIR/clone fsck --full"),
        "two\none\n0 objects, 0 kilobytes\n");
}
END_TEST

START_TEST(cmake_builds_in_parallel_and_installs)
{
    skip_without("cmake");
    skip_without("make");
    make_trees(
        "for n in a b c; do echo \"int $n(void) { return 14; }\" >$n.c; done;"
        "echo 'int a(void), b(void), c(void); int main(void) { return a() + b() + c(); }' >main.c;"
        "printf '%s\\n' 'cmake_minimum_required(VERSION 3.18)' 'project(sum C)'"
        "    'add_library(parts STATIC a.c b.c c.c)' 'add_executable(sum main.c)'"
        "    'target_link_libraries(sum parts)' 'install(TARGETS sum)' >CMakeLists.txt");
    ck_assert_str_eq(
        under_root_overlay("{ cmake -B build -DCMAKE_INSTALL_PREFIX=$PWD/prefix .;"
                           "cmake --build build -j4; cmake --install build; } >/dev/null;"
                           "prefix/bin/sum || echo $?"),
        "42\n");
    commit_scratch_files();
    ck_assert_int_eq(sh("real/prefix/bin/sum").status, 42);
    /* The times came along, so nothing is out of date. */
    assert_lacks(sh_ok("cmake --build real/build"), "Building");
}
END_TEST

START_TEST(sqlite_writers_share_a_wal_database)
{
    const char *check = "sqlite3 db 'pragma integrity_check; select count(*) from t'";

    skip_without("sqlite3");
    make_trees("sqlite3 db 'pragma journal_mode=wal; create table t(n); insert into t values(0)'");
    ck_assert_str_eq(under_root_overlay(formatted(
                         "for writer in 1 2 3 4; do"
                         "    seq -f 'insert into t values(%%g);' 25 |"
                         "    sqlite3 -cmd '.timeout 200000' -cmd 'pragma synchronous=off' db &"
                         "done; wait; %s",
                         check)),
                     "ok\n101\n");
    ck_assert_str_eq(sh_ok("openshim diff layer"), formatted("M\t%s/real/db\n", getenv("T")));
    commit_scratch_files();
    ck_assert_str_eq(sh_ok("cd real; %s", check), "ok\n101\n");
}
END_TEST

START_TEST(dev_proc_and_sys_pass_through)
{
    make_trees(":");
    ck_assert_str_eq(
        under_root_overlay("echo x >/dev/null; printf name >/proc/self/comm;"
                           "cat /proc/$$/comm; echo piped | cat /dev/stdin; ls /sys >/dev/null"),
        "name\npiped\n");
    ck_assert_str_eq(sh_ok("openshim diff layer"), "");
}
END_TEST

START_TEST(the_example_runs)
{
    const char *output = sh_ok("cp -r $EXAMPLES/overlay .; overlay/run.sh");

    assert_contains(output, "A\tbin/tool\nM\tetc/tool.conf\nD\tetc/tool.old\n");
    assert_contains(output, "-colour = no\n+colour = yes\n");
    assert_contains(output, "conflict: ");
    assert_contains(output, "tool 2.0\n");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, git_commits_and_collects_garbage);
    tcase_add_test(tests, cmake_builds_in_parallel_and_installs);
    tcase_add_test(tests, sqlite_writers_share_a_wal_database);
    tcase_add_test(tests, dev_proc_and_sys_pass_through);
    tcase_add_test(tests, the_example_runs);
}
