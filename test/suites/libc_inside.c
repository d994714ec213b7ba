/*
 * The functions that use paths inside libc. Each runs natively in the real directory $V, which is
 * then moved away and bound back: under openshim the program must print just the same.
 */
#include "support/ways.h"

static const char tree[] =
    "mkdir -p {full/{a/b/c,b},empty,locked/x,unsearchable/x,fr/LC_MESSAGES,random}\n"
    "echo contents >file; touch full/{one,two,.dot,a/b/c/deep} unsearchable/file 'full/a b'\n"
    "ln -s $V/full to-full; ln -s nowhere dangling; ln -s .. full/a/up; mkfifo fifo\n"
    "cp /bin/sh sh; printf '#!%s/sh\\necho \"$0\" \"$@\"\\n' $V >script; echo 'echo plain' >plain\n"
    "chmod +x script plain; chmod 0 locked; chmod 444 unsearchable\n"
    "echo '/dev/a /mounted ext4 rw 0 0' >fstab\n"
    "printf '$set 1\\n1 from the catalogue\\n' | gencat -o messages.cat -\n";

/* Symlinks that lead out of the tree, or round in a loop, would end every walk early. */
static const char grow_random_part[] =
    "touch $V/random/.scratch; random_ops $V/random %d 700 >/dev/null\n"
    "find $V/random -type l | while read -r link; do\n"
    "    [[ -e $link && $(realpath $link) == $V/random/* ]] || echo $link\n"
    "done >strays; xargs rm -f <strays\n";

START_TEST(nftw_walks_as_libcs_does)
{
    make_tree_at_v(tree);
    sh_ok(grow_random_part, _i + 1);
    assert_as_native(
        _i,
        formatted("libc_walks nftw %d $V . full// ../v/to-full file dangling none locked ''",
                  _i + 1),
        "full/a/b/c/deep");
}
END_TEST

START_TEST(fts_walks_as_libcs_does)
{
    make_tree_at_v(tree);
    assert_as_native(_i, "libc_walks fts 1 $V/full/ to-full ./empty file dangling none locked",
                     "cycle=");
    assert_as_native(_i, "libc_walks fts 2 full ''", "ENOENT");
    sh_ok(grow_random_part, _i + 1);
    assert_as_native(_i, formatted("libc_walks fts %d .", _i + 1), "./full/a/b/c/deep");
}
END_TEST

START_TEST(fts_shows_what_a_later_preload_makes_of_a_file)
{
    const char *walk;

    skip_without("fakeroot");
    sh_ok("mkdir host; touch host/file");
    walk = sh_ok("fakeroot openshim run --bind host /virtual libc_walks fts 0 /virtual");
    assert_contains(walk, " owner=0 ");
    ck_assert_int_eq(count_occurrences(walk, " owner="), count_occurrences(walk, " owner=0 "));
}
END_TEST

START_TEST(walks_go_deeper_than_path_max)
{
    make_tree_at_v(tree);
    sh_ok("mkdir $V/deep; cd $V/deep; for i in {1..24}; do mkdir %0200d; cd 0*; done; touch end",
          0);

    assert_as_native(_i, "libc_walks fts 0 deep | grep -o 'access=end .*'", "name=end");
    /* libc's own nftw aborts on this tree. There are 32 sets of flags, and then ftw. */
    ck_assert_str_eq(script_ok(_i, "--bind $V/deep $V/empty",
                               "libc_walks nftw 0 v/empty | grep -c '/end type=0'"),
                     "33\n");
}
END_TEST

START_TEST(glob_and_scandir_list_as_libcs_do)
{
    make_tree_at_v(tree);
    assert_as_native(_i,
                     "libc_walks glob 1 \"$V/*\" '*/*' 'to-*/[a-o]*/' dangling 'locked/*' "
                     "'{file,full/?}' 'none*' '../[v]/fi?e'",
                     "full/one");
    assert_as_native(_i, "libc_walks scandir 1 $V to-full empty file none locked ''", "one/8");
}
END_TEST

START_TEST(wordexp_expands_as_libcs_does)
{
    static const char words[] =
        "libc_walks wordexp 1 '$V/fi*' 'a full/* b to-full/t?o' '\"$V\"/[e-f]* none*' \"'f*'\" "
        "'\"f*\" f\\*' '${NONE:-x}* ${V##*/} $((2*3)) $[2*4]' '$(echo fi*) `echo fu*`' '~/v/fil?' "
        "'\"it'\\''s $(echo \"*\")\" fil?' 'fil? | x' '\"fil?' 'full/a\\ *' '[' "
        "'full/*.{c,h}' 'f*;x' 'f*/'";

    make_tree_at_v(tree);
    assert_as_native(_i, words, "<to-full/two>");
    assert_as_native(_i, "IFS= libc_walks wordexp 1 'full/[ot]*'", "<full/one full/two>");
}
END_TEST

static const struct {
    const char *command, *proof;
} scenarios[] = {
    {"libc_files temporary_files", "mode=40700"},
    {"libc_files temporary_names", "/v/full/a lon*"},
    {"libc_files lookups", "/mounted"},
    {"libc_files access_checks", "EACCES"},
    {"deny faccessat2 libc_files access_checks", "EACCES"},
    {"libc_files refusals", "untouched"},
    {"libc_files abandoned_scandir", "R_OK) = 0"},
    {"libc_files login_records", "first\nsecond\n"},
    {"libc_files messages", "from the catalogue"},
    {"libc_spawns programs", "./script argument"},
    {"libc_spawns file_actions", "640 9"},
    {"libc_spawns spawn_attributes", "SigIgn"},
    {"libc_spawns system_calls", "contents"},
    {"libc_spawns cancelled_system", "PTHREAD_CANCELED = 1"},
    {"libc_spawns abandoned_system", "ECHILD"},
    {"libc_spawns popen_streams", "SECOND"},
    {"libc_spawns popen_in_threads", "failures[i] = 0"},
};

START_TEST(each_scenario_goes_as_it_does_natively)
{
    make_tree_at_v(tree);
    assert_as_native(_i % WAY_COUNT, scenarios[_i / WAY_COUNT].command,
                     scenarios[_i / WAY_COUNT].proof);
}
END_TEST

START_TEST(spawning_goes_as_natively_with_nothing_mapped)
{
    make_tree_at_v(tree);
    for (int i = 0; i < COUNT(scenarios); i++) {
        const char *command = formatted("cd $V; %s", scenarios[i].command);

        assert_same_output(sh("%s", command).out, script(_i, "", command).out, command);
    }
}
END_TEST

START_TEST(functions_that_a_program_mocks_are_not_called)
{
    skip_without("cc");
    make_tree_at_v(tree);
    sh_ok("cc -o mocks $FIXTURES/mocks.c");
    assert_as_native(_i, "$T/mocks", "nftw 0");
}
END_TEST

START_TEST(shared_memory_lives_in_the_bound_dev_shm)
{
    skip_without_real_mounts();
    make_tree_at_v(tree);
    assert_same_output(sh_ok("bwrap --dev-bind / / --bind $V /dev/shm libc_files shared_memory"),
                       script_ok(_i, "--bind $V /dev/shm", "libc_files shared_memory"), "/dev/shm");
}
END_TEST

START_TEST(temporary_files_are_traced_and_can_be_made_to_fail)
{
    make_tree_at_v(tree);
    assert_contains(script(_i, "--trace --report $T/report", "libc_files temporary_files").out,
                    "mode=100600");
    assert_contains(read_file("report"), "\"mkstemp\"");
    assert_contains(script(_i, "--quiet --fail 'ENOSPC,path=t*'", "libc_files temporary_files").out,
                    "ENOSPC");
}
END_TEST

START_TEST(nothing_is_written_through_a_read_only_bind)
{
    static const char options[] = "--ro-bind $T/host $V";

    make_tree_at_v(tree);
    sh_ok("mv $V host; touch host/utmp");
    assert_contains(script_ok(_i, options, "libc_files temporary_files"), "EROFS");
    script_ok(_i, options, "libc_files login_records");
    ck_assert_str_eq(sh_ok("ls host | grep -c ^t; stat -c %%s host/utmp"), "1\n0\n");
}
END_TEST

START_TEST(an_attribute_ioctl_in_an_overlay_keeps_record_locks)
{
    static const char command[] = "libc_files attributes_of_a_locked_file";

    make_tree_at_v(tree);
    assert_same_output(sh_ok(command), script_ok(_i, "--overlay $V layer", command), command);
}
END_TEST

void add_tests(TCase *tests)
{
    add_test_of_every_way(tests, nftw_walks_as_libcs_does);
    add_test_of_every_way(tests, fts_walks_as_libcs_does);
    tcase_add_test(tests, fts_shows_what_a_later_preload_makes_of_a_file);
    add_test_of_every_way(tests, walks_go_deeper_than_path_max);
    add_test_of_every_way(tests, glob_and_scandir_list_as_libcs_do);
    add_test_of_every_way(tests, wordexp_expands_as_libcs_does);
    tcase_add_loop_test(tests, each_scenario_goes_as_it_does_natively, 0,
                        WAY_COUNT * COUNT(scenarios));
    add_test_of_every_way(tests, spawning_goes_as_natively_with_nothing_mapped);
    add_test_of_every_way(tests, functions_that_a_program_mocks_are_not_called);
    add_test_of_every_way(tests, shared_memory_lives_in_the_bound_dev_shm);
    add_test_of_every_way(tests, temporary_files_are_traced_and_can_be_made_to_fail);
    add_test_of_every_way(tests, nothing_is_written_through_a_read_only_bind);
    add_test_of_launched_ways(tests, an_attribute_ioctl_in_an_overlay_keeps_record_locks);
}
