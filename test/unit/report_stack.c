/* The unwinder against libgcc's, and the symbol reader against damaged files. */
#include "base/sys.h"
#include "report/elf_file.h"
#include "report/stack.h"
#include "support/dice.h"
#include "support/harness.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <link.h>
#include <signal.h>
#include <unistd.h>

static struct stack stack;
static int compared;

static NOINLINE void compare_with_backtrace(void)
{
    void *expected[STACK_FRAMES + 2];
    int count = backtrace(expected, COUNT(expected)), first = 0;
    struct caller caller = {.site = __builtin_return_address(0)};

    stack_unwind_local(&caller, &stack, STACK_FRAMES);
    while (expected[first] != caller.site)
        first++;
    ck_assert_int_eq(stack.count, count - first < STACK_FRAMES ? count - first : STACK_FRAMES);
    for (unsigned i = 0; i < stack.count; i++) {
        struct dl_find_object object;
        uint64_t offset;

        ck_assert_int_eq(_dl_find_object((char *)expected[first + i] - 1, &object), 0);
        offset = (uint64_t)expected[first + i] - object.dlfo_link_map->l_addr;
        /* One less for a return address; the same for an interrupted instruction. */
        ck_assert_uint_le(offset - stack.frames[i].offset, 1);
    }
    compared++;
}

static void descend(struct dice *dice, int depth);

static struct dice *handed_dice;
static int handed_depth;

static void on_signal(int signal)
{
    (void)signal;
    descend(handed_dice, handed_depth); /* NOLINT(bugprone-signal-handler): raised on purpose */
}

static int on_compare(const void *left, const void *right)
{
    descend(handed_dice, handed_depth);
    return left != right;
}

static NOINLINE void with_odd_frame(struct dice *dice, int depth)
{
    _Alignas(128) volatile char aligned[128] = {1};
    volatile char *grown = __builtin_alloca(16 + (size_t)dice_below(dice, 5000));

    grown[0] = aligned[0];
    descend(dice, depth);
    aligned[1] = grown[0];
}

static NOINLINE void descend(struct dice *dice, int depth)
{
    int way = depth ? dice_below(dice, 3) : -1;

    handed_dice = dice;
    handed_depth = depth - 1;
    if (way == 0)
        raise(SIGUSR1);
    else if (way == 1)
        ck_assert(bsearch(&way, &depth, 1, sizeof depth, on_compare) == NULL);
    else if (way == 2)
        with_odd_frame(dice, depth - 1);
    else
        compare_with_backtrace();
    __asm__ volatile("");
}

START_TEST(random_stacks_unwind_as_libgcc_unwinds_them)
{
    struct dice dice = dice_seeded(1);

    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_NODEFER}, NULL);
    for (int round = 0; round < 200; round++)
        descend(&dice, round % 12);
    ck_assert_int_eq(compared, 200);
}
END_TEST

START_TEST(a_frame_names_its_module_and_function)
{
    char name[FUNCTION_ROOM];
    struct elf_file elf;
    const char *module;

    descend(NULL, 0);
    module = stack.names + stack.frames[0].module;
    assert_contains(module, "/unit_report_stack");
    ck_assert_int_eq(elf_file_open(&elf, module, "00ff"), -ESTALE);
    ck_assert_int_eq(elf_file_open(&elf, module, stack.names + stack.frames[0].build_id), 0);
    elf_file_function(&elf, stack.frames[0].offset, name);
    ck_assert_str_eq(name, "descend");
    elf_file_close(&elf);
}
END_TEST

START_TEST(a_name_loses_what_differs_between_builds)
{
    static const char *const rows[][2] = {
        {"save.constprop.0.isra.0", "save"},
        {"save.cold", "save"},
        {"main.coldStart", "main.coldStart"},
        {"_ZN1m4save17had8a3d8270ce3444E", "_ZN1m4saveE"},
        {"_ZN3app17how_long_a_name_isE", "_ZN3app17how_long_a_name_isE"},
    };
    char name[FUNCTION_ROOM];

    for (int i = 0; i < COUNT(rows); i++) {
        function_trim_suffix(strcpy(name, rows[i][0]));
        ck_assert_str_eq(name, rows[i][1]);
    }
}
END_TEST

START_TEST(a_damaged_file_gives_a_name_or_none)
{
    struct dice dice = dice_seeded(_i);
    int fd, opened = 0;
    off_t size;

    sh_ok("cp $LIB damaged");
    fd = open("damaged", O_WRONLY);
    size = lseek(fd, 0, SEEK_END);
    for (int round = 0; round < 200; round++) {
        char name[FUNCTION_ROOM], byte = (char)dice_below(&dice, 256);
        struct elf_file elf;
        Elf64_Shdr section;

        /* The section headers are at the end. */
        ck_assert_int_eq(pwrite(fd, &byte, 1, size - 1 - dice_below(&dice, 2500)), 1);
        opened += elf_file_open(&elf, "damaged", round % 2 ? "" : "00") == 0;
        elf_file_section(&elf, ".eh_frame", &section);
        elf_file_function(&elf, (uint64_t)dice_below(&dice, 1 << 17), name);
        ck_assert_uint_lt(strnlen(name, sizeof name), sizeof name);
        elf_file_close(&elf);
    }
    ck_assert_int_eq(opened, 100);
    close(fd);
}
END_TEST

START_TEST(a_stacks_hash_ignores_the_folders_of_its_modules)
{
    uint64_t hashes[3];

    for (int i = 0; i < 3; i++) {
        stack_clear(&stack);
        stack_push(&stack, i == 1 ? "/layer/app" : "/app", 10);
        stack_push(&stack, "/lib/libc.so.6", i == 2 ? 21 : 20);
        hashes[i] = stack_hash(&stack);
    }
    ck_assert(hashes[0] == hashes[1] && hashes[0] != hashes[2]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, random_stacks_unwind_as_libgcc_unwinds_them);
    tcase_add_test(tests, a_frame_names_its_module_and_function);
    tcase_add_test(tests, a_name_loses_what_differs_between_builds);
    tcase_add_loop_test(tests, a_damaged_file_gives_a_name_or_none, 0, 4);
    tcase_add_test(tests, a_stacks_hash_ignores_the_folders_of_its_modules);
}
