/* The library's symbols, held against libc's. */
#include "support/harness.h"

/* The linker may leave hidden symbols in the dynamic table, where the loader ignores them. */
#define NAMES                                                                              \
    "readelf -W --dyn-syms %s | awk '$6 ~ /DEFAULT|PROTECTED/ && $5 != \"LOCAL\" && $7 ~ " \
    "/^[0-9]/ "                                                                            \
    "{ sub(/@.*/, \"\", $8); print $8 }' | sort -u"

/* Writes the files `wrapped`, `in-libc` and `excused`, and links libc as `libc`. */
static void list_names(void)
{
    skip_without("nm");
    skip_without("cc");
    sh_ok("ln -s $(ldd $LIB | awk '$1 == \"libc.so.6\" { print $3 }') libc");
    sh_ok(NAMES " >wrapped", "$LIB");
    sh_ok(NAMES " >in-libc", "libc");
    sh_ok("sed -n 's/^    //p' $FIXTURES/exports/excused.txt | tr ' ' '\\n' | sort >excused");
}

static const char *missing_from(const char *wrapped)
{
    return sh_ok(
        "bash $FIXTURES/exports/unwrapped.sh libc %s >unwrapped && comm -23 unwrapped excused",
        wrapped);
}

START_TEST(every_path_function_and_twin_is_wrapped_or_excused)
{
    list_names();
    ck_assert_str_eq(missing_from("wrapped"), "");
}
END_TEST

START_TEST(a_missing_wrapper_would_be_noticed)
{
    list_names();
    sh_ok("grep -Evx 'statx|mkdirat|__open64_2|fts64_read|fcntl64' wrapped >fewer");
    ck_assert_str_eq(missing_from("fewer"), "__open64_2\nfcntl64\nfts64_read\nmkdirat\nstatx\n");
}
END_TEST

START_TEST(no_wrapped_function_is_still_excused)
{
    list_names();
    ck_assert_str_eq(sh_ok("comm -12 wrapped excused"), "");
}
END_TEST

START_TEST(only_libcs_names_and_the_api_are_exported)
{
    list_names();
    ck_assert_str_eq(sh_ok("comm -23 wrapped in-libc | sed /^openshim_/d"), "");
}
END_TEST

START_TEST(the_library_needs_only_libc)
{
    skip_without("readelf");
    ck_assert_str_eq(sh_ok("readelf -d $LIB | awk '/NEEDED/ && !/ld-linux/ { print $NF }'"),
                     "[libc.so.6]\n");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_path_function_and_twin_is_wrapped_or_excused);
    tcase_add_test(tests, a_missing_wrapper_would_be_noticed);
    tcase_add_test(tests, no_wrapped_function_is_still_excused);
    tcase_add_test(tests, only_libcs_names_and_the_api_are_exported);
    tcase_add_test(tests, the_library_needs_only_libc);
}
