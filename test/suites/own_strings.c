/* The library's own string functions, against libc's, on strings that end at an unreadable page. */
#include "support/dice.h"
#include "support/harness.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

extern __typeof__(memcpy) own_memcpy, own_mempcpy, own_memmove;
extern __typeof__(memset) own_memset;
extern __typeof__(memcmp) own_memcmp;
extern __typeof__(memchr) own_memchr, own_memrchr;
extern __typeof__(strnlen) own_strnlen;
extern __typeof__(strlen) own_strlen;
extern __typeof__(stpcpy) own_stpcpy;
extern __typeof__(strncmp) own_strncmp;
extern __typeof__(strcmp) own_strcmp;
extern __typeof__(strchr) own_strchr, own_strchrnul, own_strrchr;
extern __typeof__(strspn) own_strspn, own_strcspn;
extern __typeof__(strstr) own_strpbrk, own_strstr;
extern __typeof__(strsep) own_strsep;

enum {
    LONGEST = 40,
    ROOM = 3 * LONGEST,
    ROUNDS = 5000
};

static const char letters[] = "aaaaaab/\x01\x80\xff";

static char *new_edge(void)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    ck_assert_int_eq(mprotect(pages + page, page, PROT_NONE), 0);
    return pages + page;
}

static char *random_string(struct dice *dice, char *edge, int longest)
{
    int length = dice_below(dice, longest + 1);
    char *string = edge - dice_below(dice, 2) * (ptrdiff_t)dice_below(dice, 8) - length - 1;

    string[-1] = string[length] = '\0';
    for (int at = 0; at < length; at++)
        string[at] = letters[dice_below(dice, sizeof letters - 1)];
    return string;
}

static int sign(int number)
{
    return (number > 0) - (number < 0);
}

#define SAME(name, ...) (own_##name(__VA_ARGS__) == name(__VA_ARGS__))
#define SAME_SIGN(name, ...) (sign(own_##name(__VA_ARGS__)) == sign(name(__VA_ARGS__)))

START_TEST(searches_and_comparisons_agree_with_libc)
{
    struct dice dice = dice_seeded(1);
    char *edges[] = {new_edge(), new_edge()};

    for (int round = 0; round < ROUNDS; round++) {
        const char *one = random_string(&dice, edges[0], LONGEST);
        const char *other = random_string(&dice, edges[1], round % 2 ? 3 : LONGEST);
        size_t limit = (size_t)dice_below(&dice, LONGEST), size = strnlen(one, limit);
        size_t common = strnlen(other, size);
        int byte = (unsigned char)letters[dice_below(&dice, sizeof letters)];

        ck_assert(SAME(strlen, one) && SAME(strnlen, one, limit));
        ck_assert(SAME(memchr, one, byte, size) && SAME(memrchr, one, byte, size));
        ck_assert(SAME(strchr, one, byte) && SAME(strchrnul, one, byte) &&
                  SAME(strrchr, one, byte));
        ck_assert(SAME(strspn, one, other) && SAME(strcspn, one, other));
        ck_assert(SAME(strpbrk, one, other) && SAME(strstr, one, other));
        ck_assert(SAME_SIGN(strcmp, one, other) && SAME_SIGN(strncmp, one, other, limit));
        ck_assert(SAME_SIGN(memcmp, one, other, common) && own_memcmp(one, one, size) == 0);
    }
    for (int at = 0; at < LONGEST; at++) {
        char same[LONGEST] = "", other[LONGEST] = "";

        other[at] = '\xff';
        for (size_t size = 0; size <= LONGEST; size++)
            ck_assert(SAME_SIGN(memcmp, same, other, size));
    }
    memset(edges[0] - 3, 'a', 3);
    ck_assert(SAME(strnlen, edges[0] - 3, 3) && SAME(strnlen, edges[0], 0));
}
END_TEST

#define SAME_WRITE(name, ...)                               \
    ((char *)own_##name(ours + to, __VA_ARGS__) - ours ==   \
         (char *)name(theirs + to, __VA_ARGS__) - theirs && \
     memcmp(ours, theirs, ROOM) == 0)

START_TEST(copies_agree_with_libc)
{
    struct dice dice = dice_seeded(2);
    char *edge = new_edge(), ours[ROOM] = "", theirs[ROOM] = "";

    for (int round = 0; round < ROUNDS; round++) {
        const char *string = random_string(&dice, edge, LONGEST);
        size_t size = strlen(string);
        int to = dice_below(&dice, LONGEST), from = dice_below(&dice, LONGEST);
        char *our_rest = ours + to, *their_rest = theirs + to;

        ck_assert(SAME_WRITE(memset, round, size) && SAME_WRITE(memcpy, string, size / 2));
        ck_assert(SAME_WRITE(mempcpy, string, size) && SAME_WRITE(stpcpy, string));
        ck_assert(own_strsep(&our_rest, "b/") - ours == strsep(&their_rest, "b/") - theirs);
        ck_assert_pstr_eq(our_rest, their_rest);
        own_memmove(ours + to, ours + from, size);
        memmove(theirs + to, theirs + from, size);
        ck_assert_mem_eq(ours, theirs, ROOM);
    }
}
END_TEST

START_TEST(the_library_takes_none_of_them_from_outside)
{
    const char *imports = sh_ok("nm -Du \"$LIB\" | awk '{ sub(/@.*/, \"\"); print $2 }'");

    assert_contains(imports, "dlsym\n");
    ck_assert_str_eq(sh("grep -E '^(__)?(mem|str|stp|bcmp|rawmem)' <<<'%s' | "
                        "grep -vE '^str(dup|error|verscmp)'",
                        imports)
                         .out,
                     "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, searches_and_comparisons_agree_with_libc);
    tcase_add_test(tests, copies_agree_with_libc);
    tcase_add_test(tests, the_library_takes_none_of_them_from_outside);
}
