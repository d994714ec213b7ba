/* The Effects and Lifetime rules, at the edges of their triggers. */
#include "support/harness.h"

#include <signal.h>
#include <string.h>

struct row {
    const char *name; /* a case of the program */
    const char *rule; /* the only finding, or NULL for none */
    const char *says; /* part of it, or NULL */
    const char *options;
    const char *setup; /* for the shell that starts the program */
};

#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

static const struct row effects[] = {
    {"tail_after_writev", "stale-tail", "Of the old 14 bytes, the last 9 remain"},
    {"tail_at_exit", "stale-tail"},
    {"tail_through_a_stream", "stale-tail", "the last 11 remain"},
    {"stream_covers_the_file"},
    {"stream_seeks"},
    {"write_covers_the_file"},
    {"seek_to_the_start"},
    {"seek_unseen"},
    {"truncate_by_name"},
    {"finish_with_sendfile"},
    {"finish_through_a_duplicate"},
    {"finish_in_a_child"},
    {"new_file_grows_elsewhere"},
    {"open_to_everyone_by_fopen", "world-writable"},
    {"create_under_the_given_umask", "world-writable", .setup = "umask 0"},
    {"create_under_the_given_umask", .setup = "umask 002"},
    {"reopen_a_world_writable_file"},
    {"world_writable_rejected", "world-writable", .options = "--rule world-writable=reject"},
    {"write_on_read_only", "access-mode-mismatch", "opened with O_RDONLY"},
    {"read_the_wrong_pipe_end", "access-mode-mismatch"},
    {"write_after_a_blamed_open", "readonly-append"},
    {"ask_for_the_mode_with_nothing"},
    {"read_as_under_nohup"},
    {"cloexec_to_setfl", "fcntl-wrong-flag", "F_SETFL, O_NONBLOCK|O_CLOEXEC"},
    {"access_mode_to_setfl"},
    {"open_flags_to_setfl"},
    {"cloexec_to_setfl_rejected", "fcntl-wrong-flag", .options = "--rule fcntl-wrong-flag=reject"},
    {"pwrite_keeps_to_the_end"},
    {"pwritev_after_setting_append", "pwrite-on-append", "offset 2; Linux appends it, at 14"},
    {"pwrite_after_clearing_append"},
    {"pwrite_rejected", "pwrite-on-append", .options = "--rule pwrite-on-append=reject"},
    {"direct_buffer", "direct-misaligned", "misaligned buffer ["},
    {"direct_offset", "direct-misaligned", "misaligned offset ["},
    {"lock_dropped_by_fclose", "lock-dropped", "through descriptor 3"},
    {"lock_dropped_by_a_duplicate", "lock-dropped"},
    {"lock_dropped_by_dup2", "lock-dropped"},
    {"lock_partly_released", "lock-dropped"},
    {"lock_released_in_parts"},
    {"lock_released_through_another_descriptor"},
    {"lock_untouched"},
    {"lock_is_the_parents"},
    {"terminal_without_a_session"},
    {"terminal_after_other_opens", "acquired-ctty"},
    {"terminal_that_is_ours_already"},
    {"terminal_rejected", "acquired-ctty", .options = "--rule acquired-ctty=reject"},
    {"stat_then_fopen", "check-then-open", .options = "--rule check-then-open=warning"},
    {"check_then_create_exclusively", .options = "--rule check-then-open=warning"},
};

static const struct row lifetime[] = {
    {"close_twice", "double-close", "close(3) = -1 EBADF"},
    {"close_twice_rejected", "double-close", .options = "--rule double-close=reject"},
    {"close_twice_through_one_helper", "double-close"},
    {"close_an_array_twice", "double-close"},
    {"close_a_file_and_a_socket_twice", "double-close"},
    {"close_a_duplicate_twice", "double-close"},
    {"close_a_high_number_twice", "double-close"},
    {"close_after_syscall_close", "double-close"},
    {"close_after_closedir", "double-close"},
    {"close_two_streams_of_one_descriptor", "double-close", "fclose"},
    {"close_again_in_a_thread", "double-close"},
    {"close_all_upward"},
    {"close_all_downward"},
    {"close_all_unrolled"},
    {"close_all_in_many_processes"},
    {"close_twice_in_many_processes", "double-close", "drawn 24 times"},
    {"close_all_then_twice", "double-close", "close_twice"},
    {"close_a_pipe_twice"},
    {"close_if_open"},
    {"close_in_a_vfork_child", "double-close"},
    {"close_range_only_sets_cloexec", "double-close"},
    {"cancel_a_blocked_read"},
    {"cancel_the_only_thread"},
    {"use_a_closed_socket"},
    {"probe_a_closed_descriptor"},
    {"write_after_close_range", "use-after-close"},
    {"sync_after_closefrom", "use-after-close"},
    {"openat_after_close", "use-after-close"},
    {"unlinkat_after_close", "use-after-close"},
    {"unlinkat_after_close", "use-after-close", .options = "--bind . /virtual"},
    {"absolute_openat_after_close"},
    {"close_what_a_dir_owns", "close-owned-fd"},
    {"close_what_fdopen_owns", "close-owned-fd"},
    {"close_owned_rejected", "close-owned-fd", .options = "--rule close-owned-fd=reject"},
    {"close_owned_in_a_child"},
    {"close_a_pipe_where_a_stream_was"},
    {"redirect_by_closing"},
    {"read_then_write_on_closed_stdin", "stdio-reused", .setup = "exec <&-"},
    {"move_off_closed_stdin", .setup = "exec <&-"},
    {"fill_closed_stdin_with_dev_full", .setup = "exec <&-"},
    {"print_to_closed_stdout", .setup = "exec >&-"},
    {"create_on_closed_stdin_rejected", "stdio-reused", .options = "--rule stdio-reused=reject",
     .setup = "exec <&-"},
    {"leak_63"},
    {"leak_64", "fd-leak", "64 descriptors"},
    {"leak_64", "fd-leak", .options = "--rule open-at-exit=warning"},
    {"leak_until_emfile", "fd-leak", "EMFILE"},
    {"leak_only_in_the_parent"},
    {"leak_closed_unseen"},
    {"pass_on_purpose", .options = "--rule leak-across-exec=warning"},
    {"leak_through_system", "leak-across-exec", .options = "--rule leak-across-exec=warning"},
};

static struct outcome run_case(const char *program, const struct row *row)
{
    write_file("data", "some old text\n");
    return sh("ulimit -c 0; openshim run %s bash -c '%s; exec %s %s'",
              row->options ? row->options : "", row->setup ? row->setup : ":", program, row->name);
}

static void check_row(const char *program, const struct row *row)
{
    struct outcome outcome = run_case(program, row);

    ck_assert_msg(outcome.status == 0 && count_occurrences(outcome.err, "]\n") == !!row->rule,
                  "%s exited %d:\n%s", row->name, outcome.status, outcome.err);
    if (row->rule)
        assert_contains(outcome.err, formatted("[%s]\n", row->rule));
    if (row->says)
        assert_contains(outcome.err, row->says);
    if (row->options && strstr(row->options, "=reject"))
        ck_assert_str_eq(read_file("data"), "some old text\n");
}

START_TEST(effect_draws_its_rule_or_nothing)
{
    const char *name = effects[_i].name;

    if (strstr(name, "direct_") == name && sh("rules_effects %s", name).status != 0)
        skip("this file system has no O_DIRECT that insists on alignment");
    check_row("rules_effects", &effects[_i]);
}
END_TEST

START_TEST(lifetime_draws_its_rule_or_nothing)
{
    check_row("rules_lifetime", &lifetime[_i]);
}
END_TEST

START_TEST(lifetime_finding_shows_the_open_the_close_and_the_call)
{
    const char *text = run_case("rules_lifetime", &(struct row){"close_twice"}).err;

    assert_contains(text, "open_data");
    assert_contains(text, "closed_descriptor");
    assert_contains(text, "#0 close_twice");
}
END_TEST

START_TEST(held_finding_outlives_its_process)
{
    struct outcome outcome = run_case("rules_lifetime", &(struct row){"close_twice_then_die"});

    ck_assert_int_eq(outcome.status, 128 + SIGKILL);
    assert_contains(outcome.err, "[double-close]");
}
END_TEST

START_TEST(abort_stops_at_the_second_close)
{
    const struct row row = {"close_twice_then_die", .options = "--rule double-close=abort"};

    ck_assert_int_eq(run_case("rules_lifetime", &row).status, 128 + SIGABRT);
}
END_TEST

START_TEST(the_library_alone_finds_them_too)
{
    write_file("data", "");
    assert_contains(sh("LD_PRELOAD=$LIB rules_lifetime close_twice").err, "[double-close]");
    sh_ok("LD_PRELOAD=$LIB rules_lifetime close_all_upward");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, effect_draws_its_rule_or_nothing, 0, COUNT(effects));
    tcase_add_loop_test(tests, lifetime_draws_its_rule_or_nothing, 0, COUNT(lifetime));
    tcase_add_test(tests, lifetime_finding_shows_the_open_the_close_and_the_call);
    tcase_add_test(tests, held_finding_outlives_its_process);
    tcase_add_test(tests, abort_stops_at_the_second_close);
    tcase_add_test(tests, the_library_alone_finds_them_too);
}
