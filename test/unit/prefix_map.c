/* The fast path's shortcuts, against the plain way to the same answer. */
#include "base/scratch.h"
#include "calls/call.h"
#include "namespace/quick.h"
#include "support/dice.h"
#include "support/harness.h"

static const char *random_path(struct dice *dice, const char *const *names, int count, int depth)
{
    const char *path = "";

    for (int more = 1 + dice_below(dice, depth); more > 0; more--)
        path = formatted("%s/%s", path, names[dice_below(dice, count)]);
    return path;
}

static void add_bind(struct config *config, const char *virtual)
{
    int mount = (int)config->mount_count++;

    config->mounts[mount].virtual = config_store(config, virtual);
    config->mounts[mount].host = config_store(config, formatted("/host%d", mount));
    mounts_reserve(config);
    ck_assert_int_eq(mounts_attach(config, mount), 0);
}

/* The later of equals wins. */
static int longest_match(const struct config *config, const char *virtual)
{
    int best = 0;

    for (int mount = 1; mount < (int)config->mount_count; mount++)
        if (path_below(virtual, mount_virtual(config, mount)) &&
            strlen(mount_virtual(config, mount)) >= strlen(mount_virtual(config, best)))
            best = mount;
    return best;
}

/* Enough mounts to fork the trunk, to outgrow the buckets, and to reach the far heap. */
START_TEST(a_path_lies_in_the_longest_mount_point_that_it_starts_with)
{
    static const char *const names[] = {"a", "ab", "b", "a-long-name"};
    struct dice dice = dice_seeded(_i);
    struct config *config = &run_create(0)->config, *copy = &run_create(0)->config;
    int inside = 0;

    for (int mounts = 0; mounts < 100; mounts++) {
        add_bind(config, formatted("%s%s", mounts < 5 ? "/a/b" : "",
                                   random_path(&dice, names, COUNT(names), 4)));
        config_copy(copy, config);
        for (int round = 0; round < 20; round++) {
            const char *path = formatted("%s%s", round % 2 ? "/a/b" : "",
                                         random_path(&dice, names, COUNT(names), 5));
            int expected = longest_match(config, path);
            struct place place = place_mount_of(copy, path, strlen(path));

            ck_assert_msg(place.mount == expected && place_locate(copy, path).mount == expected,
                          "%s among %d mounts", path, mounts);
            ck_assert_uint_eq(place.mount_length,
                              expected ? strlen(mount_virtual(config, expected)) : 0);
            inside += expected > 0;
        }
    }
    ck_assert_int_gt(inside, 500);
    ck_assert_uint_gt(config->heap_end, CONFIG_NEAR_HEAP);
}
END_TEST

START_TEST(a_path_is_tidied_or_else_left_to_the_walk)
{
    static const char *const names[] = {"a", "seven77", "eight888", "x.", ".x", ".", "..", ""};
    struct dice dice = dice_seeded(1);
    struct caller caller = call_plain_caller(run_create(0));
    int mapped = 0;

    for (int round = 0; round < 2500; round++) {
        SCRATCH_SCOPE;
        const char *path = random_path(&dice, names, COUNT(names), 6), *last = path_last(path);
        struct quick quick = {.virtual = text_in_scratch(256), .host = text_in_scratch(320)};
        struct text tidy = text_in_scratch(256);
        bool needs_walk = strstr(path, "/..") || !*last || strcmp(last, ".") == 0;

        path_push_tidy(&tidy, path);
        ck_assert_msg(quick_map(&caller, AT_FDCWD, path, strlen(path), 0, &quick) != needs_walk,
                      "%s", path);
        if (!needs_walk)
            ck_assert_str_eq(quick.virtual.data, tidy.data);
        mapped += !needs_walk;
    }
    ck_assert_int_gt(mapped, 500);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_path_lies_in_the_longest_mount_point_that_it_starts_with, 0, 2);
    tcase_add_test(tests, a_path_is_tidied_or_else_left_to_the_walk);
}
