/* Properties of the rules about flags and modes. */
#include "support/harness.h"

#include "check/arguments.h"
#include "support/dice.h"

static uint64_t most_specific(uint64_t broken)
{
    uint64_t kept = 0;

    for (enum rule_id id = 0; id < RULE_COUNT; id++)
        if ((broken & RULE_BIT(id)) && !(broken & arguments_more_specific(id)))
            kept |= RULE_BIT(id);
    return kept;
}

static int random_flags(struct dice *dice)
{
    unsigned flags = 0;

    for (int left = dice_below(dice, 6); left > 0; left--)
        flags |= 1U << dice_below(dice, 32);
    return (int)flags;
}

START_TEST(rules_never_all_give_way_to_each_other)
{
    struct dice dice = dice_seeded(_i);

    for (int i = 0; i < 20000; i++) {
        int flags = random_flags(&dice);
        uint64_t broken =
            arguments_check_flags(_i, flags) | arguments_check_mode(dice_below(&dice, 010000));

        if (broken && !most_specific(broken))
            ck_abort_msg("flags %#x draw nothing under %s", flags, dialect_name(_i));
    }
}
END_TEST

START_TEST(flags_that_a_dialect_refuses_break_a_rule)
{
    struct dice dice = dice_seeded(_i);

    for (int i = 0; i < 20000; i++) {
        int flags = random_flags(&dice);

        if (dialect_refusal(dialect_get(_i), flags) && !arguments_check_flags(_i, flags))
            ck_abort_msg("%s refuses %#x, and no rule says why", dialect_name(_i), flags);
    }
}
END_TEST

START_TEST(no_mode_that_its_owner_can_use_draws_a_finding)
{
    for (mode_t mode = 0200; mode <= 0777; mode++)
        if (mode != 444) /* 0674 */
            ck_assert_msg(!arguments_check_mode(mode), "0%o", mode);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, rules_never_all_give_way_to_each_other, 0, DIALECT_COUNT);
    tcase_add_loop_test(tests, flags_that_a_dialect_refuses_break_a_rule, DIALECT_POSIX,
                        DIALECT_COUNT);
    tcase_add_test(tests, no_mode_that_its_owner_can_use_draws_a_finding);
}
