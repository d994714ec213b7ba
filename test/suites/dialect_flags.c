/* <openshim/fcntl.h>: the header, its flags beyond the open, and EFTYPE. */
#include "support/harness.h"

#include <string.h>

#define COMPILE "cc -Wall -Wextra -Werror -I \"$FIXTURES/../dialect-include\""
#define EFTYPE_TEXT "Inappropriate file type or format"

static const struct scene {
    const char *program, *name, *dialect;
    bool works_without_library;
} scenes[] = {
    {"dialect_locks", "counter", "netbsd", true},
    {"dialect_locks", "creators", "netbsd", true},
    {"dialect_locks", "lock_waits", "netbsd", true},
    {"dialect_locks", "lock_interrupted", "netbsd", true},
    {"dialect_locks", "lock_cancelled", "netbsd", false},
    {"dialect_locks", "lock_left_by_longjmp", "netbsd", false},
    {"dialect_locks", "small_stack", "netbsd", false},
    {"dialect_scenes", "clofork_children", "posix", false},
    {"dialect_scenes", "clofork_children", "netbsd", false},
    {"dialect_scenes", "clofork_threads", "posix", false},
    {"dialect_scenes", "clofork_fifo", "netbsd", false},
    {"dialect_scenes", "clofork_fcntl", "posix", false},
    {"dialect_scenes", "clofork_reuse", "netbsd", false},
    {"dialect_scenes", "clofork_model", "posix", false},
    {"dialect_scenes", "across_exec", "posix", false},
    {"dialect_scenes", "across_exec", "netbsd", false},
    {"dialect_scenes", "nosigpipe_shared", "netbsd", false},
    {"dialect_scenes", "nosigpipe_signals", "netbsd", false},
    {"dialect_scenes", "commands_are_unknown", "linux", true},
    {"dialect_scenes", "commands_are_unknown", "4.3bsd", true},
};

static const char *const dialects[] = {"linux", "posix", "netbsd", "4.3bsd"};

/* A dialect's own flags draw no finding: sh_ok() wants an empty standard error. */
static void play(const struct scene *scene, const char *launch, const char *suffix)
{
    sh_ok("mkdir work; cd work; D='--dialect %s'; %s \"$PROGRAMS/%s%s\" %s", scene->dialect, launch,
          scene->program, suffix, scene->name);
    ck_assert_str_eq(sh_ok("find work -name '.openshim-*'"), "");
    sh_ok("rm -rf work layer");
}

START_TEST(the_flags_work_with_the_library_alone)
{
    play(&scenes[_i], "LD_PRELOAD=$LIB OPENSHIM_OPTIONS=$D", "");
}
END_TEST

START_TEST(the_flags_work_in_an_overlay_and_in_a_static_program)
{
    play(&scenes[_i], "openshim run $D --overlay . ../layer", "");
    if (scenes[_i].works_without_library)
        play(&scenes[_i], "openshim run $D --bind . /virtual --chdir /virtual", "-static");
}
END_TEST

START_TEST(a_failed_open_with_random_flags_changes_nothing)
{
    const struct scene scene = {"dialect_locks", "failures_change_nothing", dialects[_i], true};

    play(&scene, "openshim run --quiet $D", "");
    play(&scene, "openshim run --quiet $D --overlay . ../layer", "-static");
}
END_TEST

START_TEST(a_lock_is_the_same_as_that_of_flock)
{
    skip_without("flock");
    write_file("lock.py", "import os, subprocess\n"
                          "os.open('file', os.O_RDWR | os.O_CREAT | 0x10000000, 0o644)\n"
                          "print(subprocess.call(['flock', '-n', 'file', 'true']))\n");
    ck_assert_str_eq(sh_ok("openshim run --dialect netbsd python3 lock.py"), "1\n");
}
END_TEST

START_TEST(a_readers_lock_meets_a_writers_in_an_overlay_and_changes_nothing)
{
    sh_ok(
        "mkdir work; cd work; echo text >data; openshim run --dialect netbsd --overlay . ../layer "
        "dialect_locks%s reader_excludes_writer",
        _i ? "-static" : "");
    ck_assert_str_eq(sh("openshim diff layer").out, "");
}
END_TEST

START_TEST(error_messages_know_eftype_under_netbsd)
{
    struct outcome outcome = sh("openshim run --dialect netbsd dialect_scenes messages");

    ck_assert_int_eq(outcome.status, 3);
    ck_assert_int_eq(count_occurrences(outcome.out, EFTYPE_TEXT "\n"), 4);
    assert_contains(outcome.out, "No such file or directory\n");
    ck_assert_str_eq(outcome.err, formatted("perror: %1$s\n%1$s\ndialect_scenes: warn 1: %1$s\n"
                                            "dialect_scenes: error %2$300d: %1$s\n"
                                            "dialect_scenes: error 3: No such file or directory\n"
                                            "dialect_scenes: %1$s\n",
                                            EFTYPE_TEXT, 2));
}
END_TEST

START_TEST(error_messages_are_the_native_ones_under_linux)
{
    struct outcome native = sh("dialect_scenes messages");
    struct outcome outcome = sh("openshim run dialect_scenes messages");

    ck_assert_int_eq(outcome.status, native.status);
    ck_assert_str_eq(outcome.out, native.out);
    ck_assert_str_eq(outcome.err, native.err);
}
END_TEST

START_TEST(a_library_keeps_its_own_warn_err_and_error)
{
    write_file("own.c", "int err = 4; int warn(void) { return 1; } int error(void) { return 2; }");
    write_file("main.c", "#include <stdio.h>\nextern int err; int warn(void), error(void);\n"
                         "int main(void) { printf(\"%d\", warn() + error() + err); }");
    ck_assert_str_eq(sh_ok("cc -shared -fPIC own.c -o libown.so && cc main.c ./libown.so && "
                           "openshim run --dialect netbsd ./a.out"),
                     "7");
}
END_TEST

START_TEST(bsd_source_builds_unchanged_and_links_nothing)
{
    write_file("bsd.c", "#include <sys/file.h>\n#include <errno.h>\n"
                        "int main(void) {\n"
                        "    int flags = O_RDWR | O_CREAT | O_EXLOCK | O_NONBLOCK | O_REGULAR;\n"
                        "    return open(\"pid\", flags, 0644) < 0 ||\n"
                        "           open(\"pid\", flags, 0644) >= 0 || errno != EWOULDBLOCK ||\n"
                        "           open(\".\", O_REGULAR) >= 0 || errno != EFTYPE;\n}\n");
    sh_ok(COMPILE " -std=c89 -pedantic -include openshim/fcntl.h bsd.c");
    ck_assert_int_eq(sh("openshim run --dialect netbsd ./a.out").status, 0);
    ck_assert_int_eq(sh("./a.out").status, 1);
}
END_TEST

static const char *const sources[] = {
    /* Feature macros that come after -include still count, and only those. */
    "#define _GNU_SOURCE\n#include <fcntl.h>\n#include <string.h>\n"
    "char *f(char *b) { return O_DIRECT | O_PATH ? strerror_r(1, strchrnul(b, 0), 1) : b; }",
    "#define _POSIX_C_SOURCE 200112L\n#include <string.h>\n#include <stdio.h>\n"
    "int getline(char *b) { return strerror_r(1, b, 1); }",
    "#define _GNU_SOURCE 1\n#define _FILE_OFFSET_BITS 64\n#include <stdlib.h>\n"
    "#include <sys/stat.h>\n#include <unistd.h>\nint f(int *p) { return pipe2(p, O_CLOFORK); }",
    "#include <string.h>\n#include <sys/stat.h>\n"
    "int f(char *b, struct stat *s) { return strerror_r(1, strsep(&b, b), s->st_mtim.tv_sec); }",
    /* It stands in for <fcntl.h>, and every name is a constant. */
    "#include <openshim/fcntl.h>\nint f(void) { return open(\"\", O_RDONLY); }\n"
    "const int all[] = {O_EXEC, O_SEARCH, O_CLOFORK, O_TTY_INIT, O_SHLOCK, O_EXLOCK, O_REGULAR,\n"
    "O_NOSIGPIPE, O_ALT_IO, EFTYPE, FD_CLOFORK, F_DUPFD_CLOFORK, F_GETNOSIGPIPE, F_SETNOSIGPIPE};",
};

START_TEST(the_header_leaves_the_source_its_feature_macros)
{
    write_file("source.c", formatted("%s\n", sources[_i]));
    sh_ok(COMPILE " -O2 -D_FORTIFY_SOURCE=2 -c -include openshim/fcntl.h source.c");
    ck_assert_int_eq(sh("test -s source.o").status, 0);
}
END_TEST

START_TEST(the_header_yields_to_a_libc_that_has_a_name)
{
    sh_ok("mkdir libc");
    write_file("libc/fcntl.h", "#include_next <fcntl.h>\n#define O_EXEC 010000000\n");
    write_file("libc/errno.h", "#include_next <errno.h>\n#define EFTYPE 79\n");
    write_file("source.c", "#include <errno.h>\n#include <fcntl.h>\nO_EXEC EFTYPE O_SHLOCK\n");
    ck_assert_str_eq(
        sh_ok(COMPILE " -isystem libc -E -P -include openshim/fcntl.h source.c | xargs -d '\\n' | "
                      "tr -s ' ' | grep -o '010000000 79 0x08000000'"),
        "010000000 79 0x08000000\n");
}
END_TEST

START_TEST(ordinary_programs_run_under_every_dialect)
{
    const char *native;

    skip_without("git");
    skip_without("python3");
    write_file("job",
               "set -e; mkdir -p $1/a/b; cd $1; seq 100 >a/b/n; ln -s b a/l; cp -a a c\n"
               "tar cf t.tar a c; rm -r c; tar xf t.tar; sort -n c/l/n | tail -1; rm t.tar\n"
               "find . | sort; grep -rc 7 a/b; cat <<<here; diff <(echo x) <(echo x)\n"
               "git init -q -b main; git add .; git -c user.name=t -c user.email=t@t "
               "commit -qm one; git status -s; git ls-files\n"
               "python3 -c 'import shutil, subprocess, tempfile\n"
               "tempfile.TemporaryFile(); shutil.copytree(\"a\", \"d\"); shutil.rmtree(\"d\")\n"
               "print(subprocess.check_output([\"ls\"]))'\n");
    native = sh_ok("bash job native");
    ck_assert_str_eq(sh_ok("openshim run --log log --dialect %s bash job work", dialects[_i]),
                     native);
    assert_lacks(read_file("log"), ": error: ");
}
END_TEST

START_TEST(the_example_shows_four_different_systems)
{
    const char *out = sh_ok("cp -r \"$EXAMPLES/dialects\" example && "
                            "CPPFLAGS=\"-I$FIXTURES/../dialect-include\" example/run.sh 2>&1");

    for (int i = 0; i < COUNT(dialects); i++)
        assert_contains(out, formatted("== %s\n", dialects[i]));
    assert_contains(out, EFTYPE_TEXT);
    assert_contains(out, "[dialect-difference]");
    ck_assert_int_eq(count_occurrences(out, "Resource temporarily unavailable"), 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_flags_work_with_the_library_alone, 0, COUNT(scenes));
    tcase_add_loop_test(tests, the_flags_work_in_an_overlay_and_in_a_static_program, 0,
                        COUNT(scenes));
    tcase_add_loop_test(tests, a_failed_open_with_random_flags_changes_nothing, 1, COUNT(dialects));
    tcase_add_test(tests, a_lock_is_the_same_as_that_of_flock);
    tcase_add_loop_test(tests, a_readers_lock_meets_a_writers_in_an_overlay_and_changes_nothing, 0,
                        2);
    tcase_add_test(tests, error_messages_know_eftype_under_netbsd);
    tcase_add_test(tests, error_messages_are_the_native_ones_under_linux);
    tcase_add_test(tests, a_library_keeps_its_own_warn_err_and_error);
    tcase_add_test(tests, bsd_source_builds_unchanged_and_links_nothing);
    tcase_add_loop_test(tests, the_header_leaves_the_source_its_feature_macros, 0, COUNT(sources));
    tcase_add_test(tests, the_header_yields_to_a_libc_that_has_a_name);
    tcase_add_loop_test(tests, ordinary_programs_run_under_every_dialect, 0, COUNT(dialects));
    tcase_add_test(tests, the_example_shows_four_different_systems);
}
