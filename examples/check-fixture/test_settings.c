/* Binds a fixture over a fixed path, injects ENOSPC, and asserts that nothing leaked. */
#include "settings.h"

#include <check.h>
#include <errno.h>
#include <openshim/openshim.h>
#include <unistd.h>

static openshim_state before;
static size_t descriptors_before;

static void apply(const char *options)
{
    struct openshim_error error;

    ck_assert_msg(openshim_apply(options, &error) == 0, "%s", error.message);
}

static void set_up(void)
{
    before = openshim_save();
    descriptors_before = openshim_descriptors(NULL, 0); /* Check has some of its own */
    openshim_clear_findings();
    apply("--bind fixture " SETTINGS_FOLDER);
}

static void tear_down(void)
{
    enum {
        ROOM = 16
    };
    static struct openshim_descriptor held[ROOM];
    static struct openshim_finding finding;
    size_t count = openshim_descriptors(held, ROOM);

    if (count > descriptors_before) {
        const struct openshim_descriptor *last = &held[(count < ROOM ? count : ROOM) - 1];

        ck_abort_msg("leaked %s, opened at %s+%#lx", last->path, last->origin.module,
                     last->origin.offset);
    }
    ck_assert_msg(openshim_findings(&finding, 1) == 0, "%s [%s]", finding.message, finding.rule);
    ck_assert_int_eq(openshim_restore(before, NULL), 0);
}

START_TEST(the_volume_comes_from_the_fixture)
{
    ck_assert_int_eq(settings_volume(), 3);
}
END_TEST

START_TEST(a_full_disk_fails_the_backup)
{
    apply("--fail ENOSPC,flags=O_CREAT");
    ck_assert(settings_back_up() == -1 && errno == ENOSPC);
    ck_assert_int_eq(access(SETTINGS_FOLDER "/settings.bak", F_OK), -1);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("settings");
    TCase *tests = tcase_create("files");
    SRunner *runner = srunner_create(suite);
    int failed;

    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, the_volume_comes_from_the_fixture);
    tcase_add_test(tests, a_full_disk_fails_the_backup);
    suite_add_tcase(suite, tests);
    srunner_run_all(runner, CK_NORMAL);
    failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed != 0;
}
