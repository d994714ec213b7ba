#include "support/harness.h"

#include "fdtable/fdtable.h"
#include "support/dice.h"

#include <limits.h>
#include <pthread.h>
#include <string.h>

enum {
    MODEL_SIZE = 3 * FD_BLOCK_SIZE,
    THREADS = 4,
    EACH = 2000
};

START_TEST(any_number_is_safe_to_ask_about)
{
    ck_assert_ptr_null(fdtable_find(-1));
    ck_assert_ptr_null(fdtable_get(INT_MIN));
    ck_assert_ptr_null(fdtable_find(INT_MAX));
    fdtable_closed(INT_MAX, NULL);
    fdtable_closed(-1, NULL);
    ck_assert_int_eq(fdtable_next_open(0), -1);
}
END_TEST

START_TEST(a_scan_finds_the_largest_descriptor)
{
    /* The kernel's ceiling for RLIMIT_NOFILE. */
    const int largest = (1 << 30) - 1;

    fdtable_opened(7, 0, "low", NULL);
    fdtable_opened(largest, 0, "high", NULL);
    ck_assert_int_eq(fdtable_next_open(0), 7);
    ck_assert_int_eq(fdtable_next_open(8), largest);
    ck_assert_int_eq(fdtable_next_open(largest + 1), -1);
}
END_TEST

START_TEST(a_long_path_keeps_its_end)
{
    const char *path = formatted("%0*d/name", FD_PATH_ROOM - 7 + _i, 0);
    const char *kept = fdtable_opened(3, 0, path, NULL)->path;

    ck_assert_str_eq(kept + strlen(kept) - strlen("0/name"), "0/name");
    ck_assert_int_eq(strncmp(kept, "...", 3) == 0, strlen(path) >= FD_PATH_ROOM);
}
END_TEST

START_TEST(a_duplicate_shares_the_name_and_a_close_forgets_it)
{
    struct fd_record *record = fdtable_opened(3, 1, "/name", NULL), *copy;

    record->stamp = record->mount = record->emulated = 9;
    record->owner = FD_OWNER_FILE;
    fdtable_duplicated(3, 5000, NULL);
    fdtable_closed(3, NULL);
    copy = fdtable_find(5000);
    ck_assert(copy->state == FD_OPEN && copy->stamp == 9 && copy->mount == 9);
    ck_assert(copy->emulated == 9 && copy->owner == FD_OWNER_NONE);
    ck_assert_str_eq(copy->path, "/name");
    ck_assert(record->state == FD_CLOSED && !record->stamp && !record->mount && !record->emulated);
}
END_TEST

START_TEST(reservations_follow_a_model)
{
    static bool open[MODEL_SIZE];
    struct dice dice = dice_seeded(_i);

    for (int step = 0; step < 10000; step++) {
        const bool *vacant = memchr(open, false, sizeof open);
        int fd = dice_below(&dice, MODEL_SIZE);

        if (!vacant || dice_below(&dice, 3) == 0) {
            fdtable_closed(fd, NULL);
            open[fd] = false;
            continue;
        }
        fd = fdtable_reserve(-1);
        if (fd != vacant - open)
            ck_abort_msg("step %d reserved %d, not %td", step, fd, vacant - open);
        open[fd] = dice_below(&dice, 8) != 0;
        fdtable_settle(fd, open[fd] ? fd : -ENOENT);
    }
}
END_TEST

static _Atomic int times_reserved[THREADS * EACH];

static void *reserve_many(void *unused)
{
    for (int i = 0; i < EACH; i++) {
        int fd = fdtable_reserve(-1);

        fdtable_settle(fd, fd);
        times_reserved[fd]++;
    }
    return unused;
}

START_TEST(threads_never_reserve_the_same_number)
{
    pthread_t threads[THREADS];
    int once = 0;

    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, reserve_many, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (int fd = 0; fd < COUNT(times_reserved); fd++)
        once += times_reserved[fd] == 1;
    ck_assert_int_eq(once, COUNT(times_reserved));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, any_number_is_safe_to_ask_about);
    tcase_add_test(tests, a_scan_finds_the_largest_descriptor);
    tcase_add_loop_test(tests, a_long_path_keeps_its_end, 0, 4);
    tcase_add_test(tests, a_duplicate_shares_the_name_and_a_close_forgets_it);
    tcase_add_loop_test(tests, reservations_follow_a_model, 0, 3);
    tcase_add_test(tests, threads_never_reserve_the_same_number);
}
