/* The ways in which path-mapping tools are known to miss a call, or to harm the program. */
#include "support/ways.h"

#include <stdlib.h>

#define BIND "--bind $T/host $V"
#define COMPILE "cc -D_GNU_SOURCE -g "
#define SOURCES " $FIXTURES/namespace/"

static const char tree[] =
    "mkdir d bin; echo contents >f; ln -s $V/f link; mkfifo fifo\n"
    "cp /bin/{sh,cat,readlink} bin; echo 'echo plain \"$0\" \"$@\"' >bin/plain\n"
    "printf '#!%s/bin/sh -e\\necho \"$0\" \"$@\"\\n' $V >bin/script\n"
    "printf '#!%s/bin/script inner\\n' $V >bin/nested; chmod +x bin/*\n";

static void make_host_tree(void)
{
    make_tree_at_v(tree);
    sh_ok("mv $V host");
}

/* What must go just as it does in a real directory. */
static const struct {
    const char *commands, *proof;
} native_cases[] = {
    {"path_calls opens", "= contents"},
    {"path_calls looks", "st.st_size = 9"},
    {"path_calls names", "/v/d\n"},
    {"path_calls attributes", "= 5388"},
    {"path_calls entries", "new/i p"},
    {"path_calls sockets", "== 0 = 1"},
    {"path_calls execs", "/v/bin/script"},
    {"path_calls listing", "\"v\") = 1"},
    {"path_calls long_paths", "strlen(path) = 4095"},
    {"LD_BIND_NOW=1 tight_spots small_stack", "from a small stack"},
    {"LD_BIND_NOW=1 tight_spots signal_stack", "from a small stack"},
    {"tight_spots vfork_child", "/v/d\n"},
    {"tight_spots threads_forks_and_signals", "failures = 0"},
    {"tight_spots wild_pointers", "EFAULT"},
    {"tight_spots locked_memory", "mlockall(0) = EINVAL"},
    {"tight_spots nameless_file", "= 416"},
    {"env -i /bin/cat $V/f; env -u LD_PRELOAD cat $V/f; LD_PRELOAD= cat $V/f; env -i env",
     "contents\ncontents\ncontents\n"},
    {"cd /; cat ${V#/}/f; cd $T; cat v/f ./v//d/../f", "contents\ncontents\ncontents\n"},
    {"cat $V/none/../f $V/f/ $V/f/. $V/f/.. 2>&1; cd -P $V/..; pwd -P", "Not a directory"},
    {"ln -s $V/d ../in; ln -s ../out out; echo outside >../out; ln -s ../f d/up\n"
     "cat ../in/up ../in/../f out; readlink ../in out d/up; realpath ../in/up out\n"
     "rm ../in out ../out d/up",
     "outside"},
    {"bin/readlink /proc/self/exe /proc/self/cwd /proc/$$/cwd /proc/self/fd/7 7<link",
     "/v/bin/readlink"},
    {"cd d; mv ../d ../e; /bin/pwd; sh -c 'cat ../f'; mv ../e ../d", "/v/e\ncontents"},
    {"bin/script a; $V/bin/nested b; bin/plain c; PATH=$V/bin; script d; /bin/env nested e",
     "script inner"},
};

START_TEST(a_bind_is_as_good_as_a_real_directory)
{
    make_tree_at_v(tree);
    assert_as_native(_i % WAY_COUNT, native_cases[_i / WAY_COUNT].commands,
                     native_cases[_i / WAY_COUNT].proof);
}
END_TEST

START_TEST(programs_built_against_an_old_libc_are_mapped)
{
    skip_without("cc");
    make_tree_at_v(tree);
    sh_ok(COMPILE "-o old" SOURCES "old_names.c");
    assert_as_native(_i, "$T/old $V/link", "glob 0 0");
}
END_TEST

START_TEST(a_library_in_a_bind_can_be_loaded)
{
    skip_without("cc");
    make_tree_at_v(tree);
    sh_ok(COMPILE "-shared -fPIC -o v/d/early.so" SOURCES "early_open.c; " COMPILE "-o load" SOURCES
                  "load.c");
    assert_as_native(_i, "$T/load $V/d/early.so ./d/../d/early.so $V/none.so",
                     "read contents\nloaded");
}
END_TEST

/* Runs `command` with another library preloaded, first before openshim's and then after it. */
static void assert_works_beside(enum way way, const char *library, const char *command,
                                const char *expected)
{
    assert_contains(
        script_ok(way, BIND, formatted("LD_PRELOAD=%s:$LD_PRELOAD %s", library, command)),
        expected);
    assert_contains(
        script_ok(way, BIND, formatted("LD_PRELOAD=$LD_PRELOAD:%s %s", library, command)),
        expected);
}

START_TEST(an_open_from_another_librarys_constructor_is_mapped)
{
    skip_without("cc");
    make_host_tree();
    sh_ok(COMPILE "-shared -fPIC -o early.so" SOURCES "early_open.c");
    assert_works_beside(_i, "$T/early.so", "/bin/true", "constructor read contents\n");
}
END_TEST

START_TEST(jemalloc_works_in_either_order)
{
    if (*sh("LD_PRELOAD=libjemalloc.so.2 /bin/true").err)
        skip("jemalloc is not installed");
    make_host_tree();
    assert_works_beside(_i, "libjemalloc.so.2", "sh -c 'ls $V/d; cat $V/f'", "contents\n");
}
END_TEST

START_TEST(address_sanitizer_still_finds_its_own_bugs)
{
    const char *prefix = under(_i, BIND);
    struct outcome outcome;

    make_host_tree();
    if (sh(COMPILE "-fsanitize=address -o sanitized" SOURCES
                   "sanitized.c && ./sanitized host/f none")
            .status != 0)
        skip("AddressSanitizer does not work here");
    ck_assert_str_eq(sh_ok("%s ./sanitized $V/f none", prefix), "contents\n");
    outcome = sh("%s ./sanitized $V/f overflow", prefix);
    ck_assert_str_eq(outcome.out, "contents\n");
    assert_contains(outcome.err, "heap-buffer-overflow");
    assert_contains(sh("%s ./sanitized $V/f leak", prefix).err, "detected memory leaks");
    /* It makes the folders of this path before its own string functions work. */
    ck_assert_str_eq(sh_ok("ASAN_OPTIONS=log_path=$T/logs/asan %s ./sanitized $V/f none", prefix),
                     "contents\n");
}
END_TEST

START_TEST(thread_sanitizer_finds_nothing_in_a_correct_program)
{
    make_host_tree();
    if (sh(COMPILE "-fsanitize=thread -o threaded" SOURCES "threaded.c && ./threaded host/f")
            .status != 0)
        skip("ThreadSanitizer does not work here");
    sh_ok("%s ./threaded $V/f", under(_i, BIND));
}
END_TEST

START_TEST(a_program_keeps_the_name_that_it_was_started_by)
{
    make_host_tree();
    sh_ok("printf '#!/bin/sh\\ncat /proc/$$/comm' >host/a-script-with-a-long-name; chmod +x "
          "host/a-*; "
          "ln -s /bin/cat host/kitten");
    ck_assert_str_eq(
        sh_ok("%s bash -c '$V/a-script-*; $V/kitten /proc/self/comm; cat /proc/self/comm'",
              under(_i, BIND)),
        "a-script-with-a\nkitten\ncat\n");
}
END_TEST

/* Programs are remembered as being no script. On tmpfs, this write leaves the ctime as it was. */
START_TEST(a_program_that_becomes_a_script_is_read_again)
{
    skip_without("python3");
    make_host_tree();
    write_file("turn.py",
               "import mmap, os, shutil, subprocess, tempfile\n"
               "with tempfile.TemporaryDirectory(dir='/dev/shm') as folder:\n"
               "    program = shutil.copy('/bin/true', folder)\n"
               "    for _ in range(3): subprocess.call(program)\n"
               "    with open(program, 'r+b') as f, mmap.mmap(f.fileno(), 0) as m:\n"
               "        assert m[:4] == b'\\x7fELF'\n"
               "        m.write(b'#!%s/bin/sh\\necho again; exit\\n' % os.environb[b'V'])\n"
               "    subprocess.check_call(program)\n");
    if (sh("findmnt -no options /dev/shm | grep noexec").status == 0)
        skip("programs cannot be run from /dev/shm");
    ck_assert_str_eq(sh_ok("%s python3 turn.py", under(WAY_LAUNCHER, BIND)), "again\n");
}
END_TEST

START_TEST(fakeroot_works_inside_and_outside)
{
    static const char commands[] =
        "cd $V; chown 12:34 f; mknod d/node c 1 3; stat -Lc '%u:%g %F' link d/node; rm d/node";
    static const char expected[] = "12:34 regular file\n0:0 character special file\n";

    skip_without("fakeroot");
    make_host_tree();
    setenv("COMMANDS", commands, 1);
    ck_assert_str_eq(sh_ok("%s fakeroot bash -c \"$COMMANDS\"", under(_i, BIND)), expected);
    if (_i != WAY_LIBRARY)
        ck_assert_str_eq(sh_ok("fakeroot %s bash -c \"$COMMANDS\"", under(_i, BIND)), expected);
}
END_TEST

START_TEST(a_path_is_mapped_only_once)
{
    sh_ok("mkdir a b c; for d in a b c; do echo $d >$d/f; printf '#!/bin/sh\\necho %%s' $d "
          ">$d/run; chmod +x $d/run; done");
    ck_assert_str_eq(
        script_ok(_i, "--bind $T/a $T/b --bind $T/b $T/c",
                  "cat {a,b,c}/f; sed -n p c/f; c/run; cd c; cat f ../b/f; pwd -P | tail -c 2"),
        "a\na\nb\nb\nb\nb\na\nc\n");
}
END_TEST

START_TEST(a_cancelled_open_gives_back_its_descriptor)
{
    make_host_tree();
    assert_contains(script_ok(_i, BIND " --max-fds 8", "tight_spots cancelled_open"),
                    "failures = 0\nopen(file, O_RDONLY) = 3\n");
    assert_lacks(script_ok(_i, BIND " --max-fds 8", "tight_spots cancelled_open"), "EMFILE");
}
END_TEST

START_TEST(a_program_may_take_every_descriptor)
{
    static const char *const scenarios[] = {"crowded_descriptors", "closed_standard_error"};

    make_host_tree();
    for (int i = 0; i < COUNT(scenarios); i++) {
        struct outcome outcome =
            script(_i, BIND " --report $T/report", formatted("tight_spots %s", scenarios[i]));

        assert_contains(outcome.out, "can_read(roundabout) = 1\n");
        assert_contains(outcome.out, "O_APPEND) = 1023\n");
        ck_assert_str_eq(read_file("host/own"), "");
        assert_contains(read_file("report"), "readonly-append");
        sh_ok("rm report");
    }
}
END_TEST

START_TEST(a_much_longer_host_path_changes_nothing)
{
    const char *host = formatted("$T/%0200d/%0200d", 0, 0);
    const char *commands = "cd $V; path_calls sockets; path_calls long_paths", *native;

    make_tree_at_v(tree);
    native = sh_ok("%s", commands);
    sh_ok("mkdir $(dirname %1$s); mv $V %1$s", host);
    assert_same_output(native, script_ok(_i, formatted("--bind %s $V", host), commands), host);
}
END_TEST

START_TEST(where_kernels_differ_this_ones_answer_is_given)
{
    static const char *const mounts[] = {"", "--bind $V $V", "--overlay $V $T/layer"};
    const char *commands = "path_calls kernel_choices; path_calls-static kernel_choices", *native;

    make_tree_at_v(tree);
    native = sh_ok("%s", commands);
    assert_contains(native, "unlink(in_tree(\"d/in\")) = 0");
    assert_same_output(
        native, script_ok(WAY_LAUNCHER, formatted("--quiet %s", mounts[_i]), commands), mounts[_i]);
}
END_TEST

START_TEST(no_dialect_opens_a_directory_that_must_be_a_regular_file)
{
    const char *commands = "path_calls kernel_choices | grep '^openat2 d 100000840:'";

    make_tree_at_v(tree);
    ck_assert_str_eq(script_ok(WAY_LAUNCHER, "--quiet --dialect netbsd", commands),
                     sh_ok("%s", commands));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_bind_is_as_good_as_a_real_directory, 0,
                        WAY_COUNT * COUNT(native_cases));
    add_test_of_every_way(tests, programs_built_against_an_old_libc_are_mapped);
    add_test_of_every_way(tests, a_library_in_a_bind_can_be_loaded);
    add_test_of_every_way(tests, an_open_from_another_librarys_constructor_is_mapped);
    add_test_of_every_way(tests, jemalloc_works_in_either_order);
    add_test_of_every_way(tests, address_sanitizer_still_finds_its_own_bugs);
    add_test_of_every_way(tests, thread_sanitizer_finds_nothing_in_a_correct_program);
    tcase_add_test(tests, a_program_that_becomes_a_script_is_read_again);
    add_test_of_every_way(tests, a_program_keeps_the_name_that_it_was_started_by);
    add_test_of_every_way(tests, fakeroot_works_inside_and_outside);
    add_test_of_every_way(tests, a_path_is_mapped_only_once);
    add_test_of_every_way(tests, a_cancelled_open_gives_back_its_descriptor);
    add_test_of_every_way(tests, a_program_may_take_every_descriptor);
    add_test_of_every_way(tests, a_much_longer_host_path_changes_nothing);
    tcase_add_loop_test(tests, where_kernels_differ_this_ones_answer_is_given, 0, 3);
    tcase_add_test(tests, no_dialect_opens_a_directory_that_must_be_a_regular_file);
}
