#include "base/bytes.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "support/dice.h"
#include "support/harness.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Nests scopes, each with a block of its own letter. Returns whether all kept their letters. */
static bool nest(struct dice *dice, int depth)
{
    SCRATCH_SCOPE;
    size_t size = 1 + (size_t)dice_below(dice, dice_below(dice, 4) ? 300 : 250000);
    char *block = scratch_get(size), letter = (char)dice_below(dice, 128);

    block[0] = block[size - 1] = letter;
    return (depth == 0 || nest(dice, depth - 1)) && block[0] == letter && block[size - 1] == letter;
}

static void *nest_often(void *seed)
{
    struct dice dice = dice_seeded(*(int *)seed);

    for (int i = 0; i < 300; i++)
        if (!nest(&dice, dice_below(&dice, 80)) || scratch_top)
            return NULL;
    return seed;
}

START_TEST(threads_never_share_scratch_memory_even_past_the_pool)
{
    int seeds[] = {1, 2, 3, 4};
    pthread_t threads[COUNT(seeds)];
    void *result;

    for (int i = 0; i < COUNT(seeds); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, nest_often, &seeds[i]), 0);
    for (int i = 0; i < COUNT(seeds); i++) {
        pthread_join(threads[i], &result);
        ck_assert_ptr_nonnull(result);
    }
}
END_TEST

START_TEST(an_impossible_size_gives_no_memory)
{
    ck_assert_ptr_null(scratch_get(SIZE_MAX));
    ck_assert_ptr_null(scratch_get(SIZE_MAX / 2));
    ck_assert_ptr_null(scratch_top);
}
END_TEST

START_TEST(a_held_descriptor_is_closed_with_its_scope_unless_reclaimed)
{
    int fd = dup(STDIN_FILENO);

    ck_assert(scratch_hold_fd(fd));
    scratch_reclaim(NULL);
    ck_assert_int_eq(sys_call(SYS_fcntl, fd, F_GETFD), 0);
    ck_assert(scratch_hold_fd(fd));
    scratch_release(NULL);
    ck_assert_int_eq(sys_call(SYS_fcntl, fd, F_GETFD), -EBADF);
}
END_TEST

START_TEST(probes_stop_at_an_unreadable_page)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *start = sys_map(2 * page), *edge = start + page;

    memset(start, 'x', page);
    ck_assert(probe_readable(start, 2 * page));
    ck_assert_int_eq(probe_string(edge - 3, 4), 3);
    ck_assert_int_eq(probe_string(edge - 3, 3), -ENAMETOOLONG);

    ck_assert_int_eq(mprotect(edge, page, PROT_NONE), 0);
    probe_forget(edge, page);
    ck_assert(probe_readable(edge - 1, 1));
    ck_assert(!probe_readable(edge - 1, 2));
    ck_assert_int_eq(probe_string(edge - 3, 100), -EFAULT);
    edge[-1] = '\0';
    ck_assert_int_eq(probe_string(edge - 3, 100), 2);
}
END_TEST

START_TEST(wild_pointers_give_efault_and_leave_errno_alone)
{
    static const uintptr_t wild[] = {0, 1, 4096, (uintptr_t)1 << 62, UINTPTR_MAX};
    long result;
    int error;

    for (int i = 0; i < COUNT(wild); i++) {
        errno = EDOM;
        result = probe_string((const char *)wild[i], 100);
        error = errno;
        ck_assert_int_eq(result, -EFAULT);
        ck_assert_int_eq(error, EDOM);
    }
}
END_TEST

/* The sanitizer sees any byte that is touched beyond the size. */
START_TEST(every_byte_is_copied_and_compared)
{
    for (size_t size = 1; size <= 4 * sizeof(arch_block); size++) {
        char *original = malloc(size), *copy = calloc(size, 1);

        for (size_t at = 0; at < size; at++)
            original[at] = (char)(at + 1);
        bytes_copy(copy, original, size);
        ck_assert(memcmp(copy, original, size) == 0 && bytes_equal(copy, original, size));
        for (size_t at = 0; at < size; at++) {
            copy[at] = 0;
            ck_assert(!bytes_equal(copy, original, size));
            copy[at] = original[at];
        }
        free(original);
        free(copy);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_byte_is_copied_and_compared);
    tcase_add_test(tests, threads_never_share_scratch_memory_even_past_the_pool);
    tcase_add_test(tests, an_impossible_size_gives_no_memory);
    tcase_add_test(tests, a_held_descriptor_is_closed_with_its_scope_unless_reclaimed);
    tcase_add_test(tests, probes_stop_at_an_unreadable_page);
    tcase_add_test(tests, wild_pointers_give_efault_and_leave_errno_alone);
}
