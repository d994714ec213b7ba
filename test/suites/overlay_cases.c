/* The ways in which copy-on-write tools are known to break, for dynamic and static programs. */
#include "support/layers.h"

#include <stdlib.h>
#include <unistd.h>

/* Each loop test runs twice, and its scripts call the program as $CALL. */
static void choose_caller(int turn)
{
    setenv("CALL", turn % 2 ? "overlay_call-static" : "overlay_call", 1);
}

static const struct {
    const char *before, *run, *output;
} cases[] = {
    /* Renaming a directory that exists only below. */
    {"mkdir -p d/e; echo x >d/e/f", "$CALL rename d n; $CALL read n/e/f; $CALL read d/e/f; ls",
     "ok\nx\nok\nENOENT\nn\n"},
    {"mkdir -p d/e n full/g; echo x >d/f", "$CALL rename d full; $CALL rename d n; ls n",
     "ENOTEMPTY\nok\ne\nf\n"},
    {"mkdir d; echo x >d/f", "$CALL rename d n; $CALL rename n d; $CALL read d/f",
     "ok\nok\nx\nok\n"},
    /* Removing one. */
    {"mkdir d; touch d/x", "$CALL rmdir d; $CALL unlink d/x; $CALL rmdir d", "ENOTEMPTY\nok\nok\n"},
    {"mkdir -p d/e; touch d/x d/e/y",
     "rm -r d; $CALL mkdir d; ls -A d; $CALL read d/x; $CALL read d/e/y", "ok\nENOENT\nENOENT\n"},
    /* A copy keeps its links and attributes. */
    {"mkdir d; echo x >a; ln a d/b", "$CALL append a y; $CALL read d/b; stat -c %h a d/b",
     "ok\nx\nyok\n2\n2\n"},
    {"echo x >a; ln a b", "$CALL append a y; $CALL unlink a; $CALL read b; stat -c %h b",
     "ok\nok\nx\nyok\n1\n"},
    {"echo x >f; overlay_call fsetxattr f kept", "$CALL append f y; $CALL getxattr f",
     "ok\nkept ok\n"},
    /* The copy would be the user's to write. */
    {"echo x >f; chmod 444 f", "$CALL append f y; $CALL write f y", "EACCES\nEACCES\n"},
    {"mkdir d; touch d/f; chmod 555 d", "$CALL write d/n y; $CALL unlink d/f; $CALL rename d/f g",
     "EACCES\nEACCES\nEACCES\n"},
    /* Changes through a descriptor that is open only for reading. */
    {"touch f; mkdir d", "$CALL fchmod f; $CALL fchmod d; stat -c %a f d", "ok\nok\n700\n700\n"},
    {"touch f; mkdir d", "$CALL futimens f; $CALL futimens d; stat -c %Y f d",
     "ok\nok\n2000\n2000\n"},
    {"touch f; mkdir d", "for p in f d; do $CALL fsetxattr $p v; $CALL getxattr $p; done",
     "ok\nv ok\nok\nv ok\n"},
    /* No name is reserved. */
    {"touch .wh.a a",
     "for n in .wh.b .wh..wh..opq upper marks format; do $CALL write $n x; done >/dev/null; ls -A",
     ".wh..wh..opq\n.wh.a\n.wh.b\na\nformat\nmarks\nupper\n"},
    {":", "mkfifo p; $CALL write p hello >/dev/null & $CALL read p; wait", "hellook\n"},
    {":", "$CALL listen s \"$CALL connect s\"; test -S s", "ok\nok\n"},
};

START_TEST(a_case_goes_as_on_a_plain_copy)
{
    choose_caller(_i);
    if (geteuid() == 0 && count_occurrences(cases[_i / 2].output, "EACCES"))
        skip("root may write to anything");
    make_trees(cases[_i / 2].before);
    ck_assert_str_eq(change_both(cases[_i / 2].run), cases[_i / 2].output);
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_copy_keeps_its_identity_mode_times_and_holes)
{
    const char *native;

    choose_caller(_i);
    make_trees("truncate -s 1G f; echo x >>f; truncate -s 2G f; chmod 640 f; touch -d @1234.5 f");
    native = sh_ok("overlay_call identity real/f");
    ck_assert_str_eq(overlaid("$CALL identity f by-descriptor"), native);
    ck_assert_str_eq(overlaid("$CALL identity f"), native);
    sh_ok("test $(stat -c %%b layer/upper/f) -lt 1000");
    ck_assert_str_eq(sh_ok("openshim diff layer"), "");
}
END_TEST

START_TEST(truncating_copies_nothing)
{
    choose_caller(_i);
    make_trees("head -c 2000000 /dev/zero >f");
    ck_assert_str_eq(sh_ok("ulimit -f 1000;" OVERLAID "$CALL write f x"), "ok\n");
}
END_TEST

START_TEST(a_file_of_another_user_is_not_writable)
{
    choose_caller(_i);
    if (access("/etc/passwd", W_OK) == 0)
        skip("this user may write to /etc/passwd");
    ck_assert_str_eq(
        sh_ok("openshim run --quiet --overlay /etc layer -- sh -c '$CALL append /etc/passwd x;"
              "$CALL fchmod /etc/passwd; $CALL write /etc/new x; $CALL unlink /etc/passwd';"
              "openshim diff layer"),
        "EACCES\nEPERM\nEACCES\nEACCES\n");
}
END_TEST

START_TEST(only_the_owner_sets_the_attributes_of_a_file_that_all_may_write)
{
    choose_caller(_i);
    make_trees("echo x >f; chmod 666 f");
    overlaid(": >>f");
    give_original_away("f", 0, 0);
    ck_assert_str_eq(overlaid("for call in fchmod futimens fchown; do"
                              "    $CALL $call f; $CALL $call f writable;"
                              "done | uniq; $CALL acl f access; $CALL fsetxattr f v; touch f"),
                     "EPERM\nEPERM\nok\n");
}
END_TEST

START_TEST(a_group_that_is_set_through_a_writable_descriptor_shows)
{
    choose_caller(_i);
    make_trees("echo x >f");
    overlaid(": >>f");
    give_original_away("f", geteuid(), 1234);
    ck_assert_str_eq(overlaid("stat -c %g f; $CALL fchown f writable; stat -c %g f"),
                     formatted("1234\nok\n%u\n", getegid()));
}
END_TEST

START_TEST(a_copy_inherits_no_acl)
{
    choose_caller(_i);
    make_trees("mkdir -p d/plain; echo x >f; overlay_call acl d default >/dev/null");
    if (*sh_ok("mkdir layer; overlay_call acl layer default") != 'o')
        skip("this file system has no ACLs");
    change_both(": >>f; touch . d/plain; $CALL write d/plain/n x; ls -l d/plain/n | cut -c-11");
    ck_assert_str_eq(sh_ok("openshim diff layer"), "A\td/plain/n\n");
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(racing_writers_share_one_whole_copy)
{
    choose_caller(_i);
    make_trees("seq 500000 >f");
    change_both("for i in 1 2 3 4 5 6 7 8; do $CALL append f x & done; wait; md5sum f");
    assert_commit_gives_copy("");
}
END_TEST

START_TEST(a_real_socket_and_fifo_reach_those_outside)
{
    choose_caller(_i);
    make_trees("mkfifo p");
    ck_assert_str_eq(sh_ok("overlay_call listen real/s '" OVERLAID "$CALL connect s'"), "ok\nok\n");
    ck_assert_str_eq(sh_ok(OVERLAID "$CALL write p hello >/dev/null & cat real/p; wait"), "hello");
    ck_assert_str_eq(sh_ok("find layer/upper -mindepth 1"), "");
}
END_TEST

START_TEST(devices_are_used_and_not_copied)
{
    choose_caller(_i);
    ck_assert_str_eq(sh_ok("openshim run --quiet --overlay /dev layer -- sh -c "
                           "'$CALL write /dev/null x; $CALL write /dev/full x'; ls layer/upper"),
                     "ok\nENOSPC\n");
}
END_TEST

START_TEST(another_file_system_below_is_covered)
{
    choose_caller(_i);
    skip_without_mounts();
    make_trees("mkdir m");
    ck_assert_str_eq(in_mounts("--tmpfs $T/real/m",
                               "echo x >real/m/f; ln real/m/f real/m/g;" OVERLAID
                               "sh -c '$CALL append m/f y; $CALL write m/n z'; cat real/m/*;"
                               "openshim diff layer; openshim commit layer; cat real/m/*"),
                     "ok\nok\nx\nx\nM\tm/f\nM\tm/g\nA\tm/n\nx\nyx\nyz");
}
END_TEST

START_TEST(it_combines_with_binds_and_hiding)
{
    choose_caller(_i);
    make_trees("mkdir d; echo x >secret; echo x >f");
    ck_assert_str_eq(
        sh_ok("mkdir out; openshim run --quiet --overlay real layer --bind out $T/real/d "
              "--hide $T/real/secret --chdir $T/real -- sh -c "
              "'$CALL write d/n y; $CALL read secret; $CALL append f y; ls';"
              "ls out; openshim diff layer"),
        "ok\nENOENT\nok\nd\nf\nn\nM\tf\n");
}
END_TEST

START_TEST(a_layer_below_its_path_is_hidden_and_survives)
{
    make_trees("mkdir d; touch d/f g");
    ck_assert_str_eq(sh_ok("openshim run --quiet --overlay real real/d/layer -- sh -c "
                           "'ls real/d; rm real/d/* real/g'; openshim diff real/d/layer;"
                           "openshim commit real/d/layer; ls real real/d"),
                     "f\nD\td/f\nD\tg\nreal:\nd\n\nreal/d:\nlayer\n");
}
END_TEST

START_TEST(a_layer_in_use_is_refused)
{
    static const char *const commands[] = {OVERLAID "true", "openshim commit layer"};
    struct outcome second;

    make_trees(":");
    second = sh("mkfifo started stop;" OVERLAID "sh -c 'echo >$T/started; read x <$T/stop' &"
                "read x <started; %s; status=$?; echo >stop; wait; exit $status",
                commands[_i]);
    ck_assert_int_eq(second.status, 125);
    assert_contains(second.err, "in use");
}
END_TEST

START_TEST(a_folder_that_is_no_layer_is_refused)
{
    static const char *const commands[] = {OVERLAID "true", "openshim diff layer",
                                           "openshim commit layer"};
    struct outcome outcome;

    make_trees(":");
    outcome = sh("mkdir layer; touch layer/mine; %s", commands[_i]);
    ck_assert_int_eq(outcome.status, 125);
    assert_contains(outcome.err, "not a layer");
    ck_assert_str_eq(sh_ok("ls -A layer"), "mine\n");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_case_goes_as_on_a_plain_copy, 0, 2 * COUNT(cases));
    tcase_add_loop_test(tests, a_copy_keeps_its_identity_mode_times_and_holes, 0, 2);
    tcase_add_loop_test(tests, truncating_copies_nothing, 0, 2);
    tcase_add_loop_test(tests, a_file_of_another_user_is_not_writable, 0, 2);
    tcase_add_loop_test(tests, only_the_owner_sets_the_attributes_of_a_file_that_all_may_write, 0,
                        2);
    tcase_add_loop_test(tests, a_group_that_is_set_through_a_writable_descriptor_shows, 0, 2);
    tcase_add_loop_test(tests, a_copy_inherits_no_acl, 0, 2);
    tcase_add_loop_test(tests, racing_writers_share_one_whole_copy, 0, 2);
    tcase_add_loop_test(tests, a_real_socket_and_fifo_reach_those_outside, 0, 2);
    tcase_add_loop_test(tests, devices_are_used_and_not_copied, 0, 2);
    tcase_add_loop_test(tests, another_file_system_below_is_covered, 0, 2);
    tcase_add_loop_test(tests, it_combines_with_binds_and_hiding, 0, 2);
    tcase_add_test(tests, a_layer_below_its_path_is_hidden_and_survives);
    tcase_add_loop_test(tests, a_layer_in_use_is_refused, 0, 2);
    tcase_add_loop_test(tests, a_folder_that_is_no_layer_is_refused, 0, 3);
}
