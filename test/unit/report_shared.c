/* The queue and the table of sites, with processes that die at the worst moment. */
#include "base/hash.h"
#include "report/queue.h"
#include "report/sites.h"
#include "report/summary.h"
#include "support/harness.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    WRITERS = 6,
    MESSAGES = 3000
};

static struct run *new_run(void)
{
    struct run *run = run_create(0);

    ck_assert_ptr_nonnull(run);
    run->monitor = getpid();
    return run;
}

static bool send_number(struct run *run, enum message_kind kind, uint64_t writer, int number)
{
    return queue_send(run, &(struct message){kind, writer, (char *)&number, sizeof number});
}

static void expect_in_order(const struct message *message, void *context)
{
    int *next = context, number;

    memcpy(&number, message->line, sizeof number);
    if (number != next[message->subject]++)
        ck_abort_msg("message %d came out of order", number);
}

static void receive(struct run *run, int count, int *next)
{
    while (count > 0) {
        uint32_t doorbell = report_state(run)->queue.doorbell;

        if (queue_receive(run, expect_in_order, next))
            count--;
        else
            queue_sleep(run, doorbell);
    }
}

static void start_writer(struct run *run, uint64_t writer)
{
    if (fork() != 0)
        return;
    for (int i = 0; i < MESSAGES; i++)
        send_number(run, i % 100 ? MESSAGE_CALL : MESSAGE_FINDING, writer, i);
    _exit(0);
}

static void reap_all(void)
{
    for (int status; wait(&status) > 0;)
        ck_assert_int_eq(status, 0);
}

START_TEST(each_writers_messages_all_come_in_order)
{
    struct run *run = new_run();
    int next[WRITERS] = {0};

    for (uint64_t writer = 0; writer < WRITERS; writer++)
        start_writer(run, writer);
    receive(run, WRITERS * MESSAGES, next);
    reap_all();
    ck_assert(!queue_receive(run, expect_in_order, next));
}
END_TEST

START_TEST(writers_that_die_midway_block_nobody)
{
    struct run *run = new_run();
    int next[1] = {0}, status;

    for (int i = 0; i < QUEUE_SLOTS; i++) {
        if (fork() == 0) {
            signal(SIGSEGV, _exit);
            queue_send(run, &(struct message){MESSAGE_CALL, 0, (const char *)8, 8});
            _exit(0);
        }
        ck_assert(wait(&status) > 0 && WEXITSTATUS(status) == SIGSEGV);
    }
    start_writer(run, 0);
    receive(run, MESSAGES, next);
    reap_all();
}
END_TEST

/* Nobody reaps it, so its pid still answers. */
START_TEST(a_dead_collector_hangs_no_writer)
{
    struct run *run = new_run();
    pid_t collector = fork();

    if (collector == 0) {
        queue_start_reading(run);
        while (report_state(run)->queue.doorbell == 0)
            queue_sleep(run, 0);
        raise(SIGKILL);
    }
    run->monitor = collector;
    ck_assert(!send_number(run, MESSAGE_FINDING, 0, 0));
    ck_assert(!send_number(run, MESSAGE_CALL, 0, 0));
}
END_TEST

static bool count(struct run *run, uint64_t place, uint64_t variant)
{
    bool first;

    sites_count(
        run, &(struct sighting){RULE_DOUBLE_CLOSE, LEVEL_ERROR, hash_word(0, place), 2 * variant},
        &first);
    return first;
}

START_TEST(racing_processes_agree_on_one_first_and_the_total)
{
    struct run *run = new_run();
    struct tally tally;

    for (int child = 0; child < WRITERS; child++) {
        if (fork() != 0)
            continue;
        for (uint64_t i = 0; i < 30000; i++)
            count(run, i / 3 % 1000, i % 3);
        _exit(0);
    }
    reap_all();
    tally = tally_of_run(run);
    ck_assert_uint_eq(tally.errors, 3000);
    ck_assert_uint_eq(tally.drawn, WRITERS * 30000);
}
END_TEST

START_TEST(findings_past_the_limits_are_still_counted)
{
    static char buffer[SUMMARY_ROOM];
    struct text text = TEXT_IN(buffer);
    struct run *run = new_run();
    int firsts = 0;

    for (uint64_t variant = 0; variant < 1000; variant++)
        firsts += count(run, 0, variant);
    ck_assert_int_eq(firsts, SITE_VARIANTS);
    for (uint64_t place = 1; place <= 10000; place++)
        firsts += count(run, place, 0);
    ck_assert_int_eq(firsts, SITE_LIMIT);
    ck_assert_uint_eq(tally_of_run(run).drawn, 11000);
    summary_add_json(&text, run);
    summary_add_text(&text, run);
    ck_assert(!text.cut && strstr(buffer, "5920 of them were only counted"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, each_writers_messages_all_come_in_order);
    tcase_add_test(tests, writers_that_die_midway_block_nobody);
    tcase_add_test(tests, a_dead_collector_hangs_no_writer);
    tcase_add_test(tests, racing_processes_agree_on_one_first_and_the_total);
    tcase_add_test(tests, findings_past_the_limits_are_still_counted);
}
