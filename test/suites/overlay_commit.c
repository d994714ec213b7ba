/* openshim commit: what it keeps, what it refuses, and parts. */
#include "support/layers.h"

#include <stdlib.h>
#include <unistd.h>

/* Commits with an error that has `message` in it, and must leave everything as it was. */
static void assert_refused(const char *arguments, int status, const char *message)
{
    const char *before = fingerprint("real");
    struct outcome outcome = sh("openshim commit %s", arguments);

    assert_contains(outcome.err, message);
    ck_assert_int_eq(outcome.status, status);
    assert_same_lines("the real tree", fingerprint("real"), before);
}

static const char rich_tree[] =
    "mkdir -p ro/in far/away gone; echo x | tee ro/f ro/old far/a touched mode gone/f >keep;"
    "ln far/a far/away/b; ln far/a c; overlay_call fsetxattr ro/f one; chmod 555 ro ro/in";
static const char rich_run[] =
    "echo y >>ro/f; chmod u+w ro; rm ro/old; echo n >ro/new; chmod u-w ro; echo y >>c; ln c d;"
    "mkdir -p new/shut; echo x >new/shut/f; ln new/shut/f new/g; ln -s nowhere new/l; mkfifo new/p;"
    "truncate -s 3M new/holes; echo x >>new/holes; truncate -s 9M new/holes; chmod 4711 new/holes;"
    "for p in new new/g far keep; do overlay_call fsetxattr $p two; done; chmod 400 mode;"
    "touch -h -d @1000.25 touched new/l new/g new/shut new far; chmod 0 new/shut/f new/shut; rm -r "
    "gone";

START_TEST(modes_times_attributes_links_and_holes_are_kept)
{
    make_trees(rich_tree);
    change_both(rich_run);
    assert_commit_gives_copy("");
    sh_ok("test $(stat -c %%b real/new/holes) -lt 1000");
}
END_TEST

START_TEST(they_are_kept_across_file_systems)
{
    skip_without_mounts();
    make_trees(rich_tree);
    setenv("RUN", rich_run, 1);
    if (*in_mounts("--tmpfs $TMPDIR", "overlay_call fsetxattr $TMPDIR x") != 'o')
        skip("tmpfs has no extended attributes in this kernel");
    in_mounts("--tmpfs $T/layer", OVERLAID "bash -ec \"$RUN\"; openshim commit layer");
    sh_ok("cd copy; bash -ec \"$RUN\"; test $(stat -c %%b ../real/new/holes) -lt 1000");
    assert_real_is_copy();
}
END_TEST

START_TEST(a_file_whose_contents_stay_keeps_its_inode)
{
    const char *inodes = "ls -di real/*", *before;

    make_trees("echo x | tee opened mode >linked; ln linked other; mkdir d");
    before = sh_ok("%s", inodes);
    change_both(": >>opened; chmod 600 mode linked; rmdir d; mkdir -m 700 d");
    assert_commit_gives_copy("");
    ck_assert_str_eq(sh_ok("%s", inodes), before);
}
END_TEST

START_TEST(a_reader_of_the_old_file_sees_it_whole)
{
    make_trees("echo old >f");
    overlaid("echo new >f");
    ck_assert_str_eq(sh_ok("exec 3<real/f; openshim commit layer; cat - real/f <&3"), "old\nnew\n");
}
END_TEST

START_TEST(a_backup_of_the_layer_shares_nothing_with_the_real_tree)
{
    make_trees(":");
    change_both("echo x >f; echo y >g; ln g h");
    sh_ok("cp -al layer backup");
    assert_commit_gives_copy("");
}
END_TEST

static const struct {
    const char *run, *meanwhile, *message;
} conflicts[] = {
    {"echo run >f", "echo real >>f", "/f was modified"},
    {"echo run >f", "touch -r f ../time; echo y >f; touch -r ../time f", "/f was changed"},
    {"echo run >f", "chmod 600 f", "/f had its mode or owner changed"},
    {"echo run >f", "cp -p f t; mv t f", "/f was replaced"},
    {"echo run >f", "rm f", "/f was removed"},
    {"rm f", "echo real >>f", "/f was modified"},
    {"mv f g", "echo real >>f", "/f was modified"},
    {"echo run >n", "echo real >n", "/n was created"},
    {"echo run >n", "mkdir -p n/deep; touch n/deep/f", "/n was created"},
    {"mkdir n; touch n/f", "echo real >n", "/n was created"},
    {"rm -r d", "mkdir d/new; touch d/new/f", "/d/new was created"},
    {"mv d e", "touch d/new", "/d/new was created"},
    {"chmod 700 d", "chmod 750 d", "/d had its mode or owner changed"},
    {"echo run >>a; rm a", "echo real >>b", "/b was modified"},
};

START_TEST(a_conflict_is_named_and_nothing_changes_unless_forced)
{
    /* The clock that sets change times has to tick, or an edit would leave no trace. */
    make_trees("echo x | tee f a >other; ln a b; mkdir d; touch d/f; sleep 0.02");
    change_both(formatted("echo run >other; %s", conflicts[_i].run));
    sh_ok("cd real; %s", conflicts[_i].meanwhile);
    assert_refused("layer", 1, conflicts[_i].message);
    assert_refused("--dry-run layer", 1, conflicts[_i].message);
    ck_assert_int_eq(sh("openshim commit --force --dry-run layer; grep run real/other").status, 1);
    assert_commit_gives_copy("--force");
}
END_TEST

/* The layer's `n` hides the real one, so no run ever sees that. */
static const char *const later_runs[] = {"echo y >>n", "rm n", "mv n m", "mv g n",
                                         "rm n; echo y >n"};

START_TEST(a_later_run_does_not_take_over_a_file_that_has_appeared)
{
    make_trees("echo x | tee f >g");
    change_both("mv f n");
    sh_ok("echo mine >real/n");
    change_both(formatted("%s; ls", later_runs[_i]));
    assert_refused("layer", 1, "/n was created");
    assert_commit_gives_copy("--force");
}
END_TEST

static const char *const agreements[][2] = {
    {"rm f", "rm f"},
    {"echo same | tee n >f", "echo same | tee n >f"},
    {"echo run >d/n", "echo real >d/m; echo real >f"},
    {"chmod 700 d", "touch d/m"},
    {"echo run >f; rm d/f", "ln d/f g"},
};

START_TEST(a_real_change_that_loses_nothing_is_no_conflict)
{
    make_trees("echo x >f; mkdir d; touch d/f");
    overlaid(agreements[_i][0]);
    sh_ok("(cd real; %1$s); cd copy; %1$s; { %2$s; } 2>/dev/null; true", agreements[_i][1],
          agreements[_i][0]);
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_symlink_in_place_of_a_directory_is_not_followed)
{
    const char *outside;

    make_trees("mkdir d; echo x | tee d/f >d/g");
    overlaid("echo run | tee d/f >d/n; rm d/g");
    sh_ok("mv real/d outside; ln -s ../outside real/d");
    outside = fingerprint("outside");
    assert_refused("layer", 1, "conflict");
    sh_ok("openshim commit --force layer");
    ck_assert_str_eq(sh_ok("cd real; find . -printf '%%p %%y\\n' | sort"),
                     ". d\n./d d\n./d/f f\n./d/n f\n");
    assert_same_lines("what lies outside", fingerprint("outside"), outside);
}
END_TEST

START_TEST(a_symlink_in_place_of_the_covered_path_is_not_followed)
{
    make_trees(":");
    overlaid("touch f");
    sh_ok("mv real outside; ln -s outside real");
    assert_refused("--force layer", 125, "symbolic link");
}
END_TEST

static const char *const damages[][2] = {
    {"m=$(echo marks/*); ln -sfn \"$(readlink $m | sed 's|/f$|/../copy/f|')\" $m",
     "not a valid record"},
    {"m=$(echo marks/*); ln -sfn \"$(readlink $m | sed 's|/f$|/g|')\" $m", "another path"},
    {"ln -s nonsense notes/0", "not a valid record"},
    {"touch links/nonsense", "links/nonsense"},
    {"rmdir upper; ln -s ../copy upper", "upper"},
    {"echo nonsense >journal", "damaged"},
    {"printf 'openshim-journal 1\\n+t/g\\0' >journal", "damaged"},
    {"printf 'openshim-journal 1\\n+N/../../real/g\\0' >journal", "damaged"},
    {"sed -i '1s/1$/2/' format", "newer openshim"},
};

START_TEST(a_damaged_layer_is_refused)
{
    const char *copy;

    make_trees("touch f g");
    overlaid("rm f");
    sh_ok("cd layer; %s", damages[_i][0]);
    copy = fingerprint("copy");
    assert_refused("--force layer", 125, damages[_i][1]);
    assert_same_lines("what lies outside", fingerprint("copy"), copy);
}
END_TEST

static const struct {
    const char *run, *paths, *left;
} parts[] = {
    {"echo y | tee f >d/x", "d", "M\tf\n"},
    {"mkdir -p -m 700 n/o; touch n/o/a n/o/b; chmod 555 n/o", "n/o/a", "A\tn/o/b\n"},
    {"rm -r d", "d/x", "D\td/y\n"},
    {"rm -r d; mkdir d; echo y | tee d/x >d/z", "d/x", "D\td/y\nA\td/z\n"},
    {"rm f; mkdir f; touch f/a f/b", "f/a", "A\tf/b\n"},
    {"chmod 700 d; echo y >d/x", "d/x", "M\td/\n"},
    {"echo y | tee a >f", "a", "M\tf\n"},
    {"rm -r d; ln f d; touch n", "f", "A\tn\n"},
    {"touch n", "f", "A\tn\n"},
};

START_TEST(a_part_is_committed_and_the_rest_stays)
{
    const char *view = "find . -printf '%p %y %m\\n' | sort; grep -r . | sort", *before;

    make_trees("mkdir d; echo x | tee f d/x d/y >a; ln a b");
    change_both(parts[_i].run);
    before = overlaid(view);
    sh_ok("openshim commit layer %s", parts[_i].paths);
    ck_assert_str_eq(sh_ok("openshim diff layer"), parts[_i].left);
    assert_same_lines("the view", overlaid(view), before);
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_copy_whose_original_is_committed_is_another_file)
{
    make_trees("mkdir d");
    change_both("mv d e; mkdir d");
    sh_ok("openshim commit layer d");
    ck_assert_str_eq(overlaid("test d -ef e || echo two"), "two\n");
}
END_TEST

START_TEST(a_directory_that_is_not_writable_is_named_first)
{
    skip_without_mounts();
    make_trees("mkdir d; echo x | tee d/f d/m >g");
    overlaid("echo y | tee d/f g >n; chmod 600 d/m");
    ck_assert_str_eq(
        in_mounts("--ro-bind $T/real/d $T/real/d --bind $T/real/g $T/real/g",
                  "{ openshim commit layer || echo $?; } 2>&1 | sed \"s|$T||\"; ls real"),
        "openshim: cannot commit /real/d/f: its file system is read-only\n"
        "openshim: cannot commit /real/d/m: its file system is read-only\n"
        "openshim: cannot commit /real/g: it is a mount point; "
        "--in-place writes into the file instead\n"
        "openshim: nothing was committed; name the other PATHs to commit just those\n"
        "1\nd\ng\n");
}
END_TEST

START_TEST(in_place_writes_what_cannot_be_replaced)
{
    skip_without_mounts();
    make_trees("echo a longer line >f");
    ck_assert_str_eq(in_mounts("--bind $T/copy/f $T/real/f",
                               OVERLAID "sh -c 'echo y >f'; openshim commit --in-place layer;"
                                        "openshim diff layer; cat copy/f"),
                     "y\n");
}
END_TEST

START_TEST(a_file_of_another_user_is_not_taken_over_silently)
{
    make_trees("echo x >f");
    change_both("echo y >>f");
    give_original_away("f", 0, getegid());
    assert_refused("layer", 1, "/f: it is another user's");
    assert_commit_gives_copy("--force");
}
END_TEST

START_TEST(a_layer_that_was_moved_into_a_removed_directory_survives)
{
    make_trees("mkdir d; touch d/f");
    overlaid("rm -r d");
    ck_assert_str_eq(sh_ok("mv layer real/d; openshim commit real/d/layer; ls real/d"), "layer\n");
}
END_TEST

START_TEST(a_removed_link_leaves_the_count_of_the_others_right)
{
    make_trees("touch a; ln a b; ln a c");
    change_both("rm a b");
    sh_ok("openshim commit layer a");
    ck_assert_str_eq(overlaid("stat -c %h c"), "1\n");
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_tree_deeper_than_path_max_is_committed)
{
    make_trees(":");
    overlaid("n=$(printf %0200d 0); for i in $(seq 25); do mkdir $n; cd $n; done; echo deep >f");
    ck_assert_str_eq(sh_ok("openshim diff layer | wc -c"), "5029\n");
    ck_assert_str_eq(
        sh_ok("openshim commit layer; find real layer/upper -name f -execdir cat {} ';'"),
        "deep\n");
}
END_TEST

START_TEST(long_work_shows_progress_only_on_a_terminal)
{
    skip_without("script");
    make_trees(":");
    overlaid("seq 2000 | xargs touch");
    sh_ok("openshim commit --dry-run layer");
    assert_contains(sh_ok("TERM=xterm script -qec 'openshim commit layer' /dev/null"),
                    "\rWriting: 0/2001 (0%)");
}
END_TEST

/* System calls stand for time, which a test cannot rely on. */
static long cost(const char *command, int unchanged, int changed)
{
    skip_without_ptrace();
    make_trees(formatted("mkdir u c; (cd u; seq %d | xargs touch); cd c; seq %d | xargs touch",
                         unchanged, changed));
    overlaid("cd c; for f in *; do echo x >$f; echo y >$f.new; done");
    return strtol(sh_ok("kill_at_call 0 openshim %s layer | tail -1", command), NULL, 10);
}

START_TEST(the_work_grows_with_the_changes_alone)
{
    const char *command = _i ? "commit" : "diff --patch";
    long small = cost(command, 1, 50);

    ck_assert_int_gt(small, 100);
    ck_assert_int_le(cost(command, 1000, 50), small + 10);
    ck_assert_int_le(cost(command, 1, 500), small * 10);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, modes_times_attributes_links_and_holes_are_kept);
    tcase_add_test(tests, they_are_kept_across_file_systems);
    tcase_add_test(tests, a_file_whose_contents_stay_keeps_its_inode);
    tcase_add_test(tests, a_reader_of_the_old_file_sees_it_whole);
    tcase_add_test(tests, a_backup_of_the_layer_shares_nothing_with_the_real_tree);
    tcase_add_loop_test(tests, a_conflict_is_named_and_nothing_changes_unless_forced, 0,
                        COUNT(conflicts));
    tcase_add_loop_test(tests, a_later_run_does_not_take_over_a_file_that_has_appeared, 0,
                        COUNT(later_runs));
    tcase_add_loop_test(tests, a_real_change_that_loses_nothing_is_no_conflict, 0,
                        COUNT(agreements));
    tcase_add_test(tests, a_symlink_in_place_of_a_directory_is_not_followed);
    tcase_add_test(tests, a_symlink_in_place_of_the_covered_path_is_not_followed);
    tcase_add_loop_test(tests, a_damaged_layer_is_refused, 0, COUNT(damages));
    tcase_add_loop_test(tests, a_part_is_committed_and_the_rest_stays, 0, COUNT(parts));
    tcase_add_test(tests, a_copy_whose_original_is_committed_is_another_file);
    tcase_add_test(tests, a_directory_that_is_not_writable_is_named_first);
    tcase_add_test(tests, in_place_writes_what_cannot_be_replaced);
    tcase_add_test(tests, a_file_of_another_user_is_not_taken_over_silently);
    tcase_add_test(tests, a_layer_that_was_moved_into_a_removed_directory_survives);
    tcase_add_test(tests, a_removed_link_leaves_the_count_of_the_others_right);
    tcase_add_test(tests, a_tree_deeper_than_path_max_is_committed);
    tcase_add_test(tests, long_work_shows_progress_only_on_a_terminal);
    tcase_add_loop_test(tests, the_work_grows_with_the_changes_alone, 0, 2);
}
