/* The writer of records, against Jansson as the reader. */
#include "report/record.h"
#include "support/dice.h"
#include "support/harness.h"

#include <jansson.h>
#include <stdio.h>

static const char *const pieces[] = {
    "a",    "/",    "\"",       "\\",           "\n",           "\033",
    "\177", "\xff", "\xc2",     "\xc2\x9b",     "\xed\xa0\x80", "\xef\xbf\xbd",
    "é",    "😀",    "\xc0\x80", "\xe2\x80\xa8", "{\"v\":",      "\xf4\x90\x80\x80",
};

static struct record record;
static char buffer[RECORD_ROOM];

static json_t *written(void)
{
    struct text line = TEXT_IN(buffer);
    json_error_t error;
    json_t *json;

    record_add_json(&line, &record);
    ck_assert(!line.cut);
    ck_assert_ptr_eq(strpbrk(buffer, "\n\033\177"), buffer + line.length - 1);
    ck_assert_ptr_null(strstr(buffer + 1, "{\"v\":"));
    json = json_loads(buffer, JSON_REJECT_DUPLICATES, &error);
    ck_assert_msg(json != NULL, "%s: %.500s", error.text, buffer);
    return json;
}

static const char *hex_of(const char *bytes)
{
    static char hex[256];

    *hex = '\0';
    for (size_t i = 0; bytes[i]; i++)
        sprintf(hex + 2 * i, "%02x", (unsigned char)bytes[i]);
    return hex;
}

START_TEST(any_bytes_come_back_exactly)
{
    struct dice dice = dice_seeded(1);
    char path[64];

    record_init(&record, RECORD_OPEN);
    for (int round = 0; round < 500; round++) {
        json_t *json, *as_utf8;

        record.path = DICE_STRING(&dice, path, 6, pieces);
        json = written();
        as_utf8 = json_string(path);
        if (as_utf8)
            ck_assert(json_equal(json_object_get(json, "path"), as_utf8));
        ck_assert_pstr_eq(json_string_value(json_object_get(json, "path_hex")),
                          as_utf8 ? NULL : hex_of(path));
        json_decref(as_utf8);
        json_decref(json);
    }
}
END_TEST

START_TEST(the_largest_record_is_shortened_and_still_whole)
{
    static char huge[40000];
    json_t *json;

    memset(huge, _i ? '\1' : '\xff', sizeof huge - 1);
    record_init(&record, RECORD_FINDING);
    for (const struct record_field *field = record_fields; field->name; field++)
        *(const char **)((char *)&record + field->offset) = huge;
    for (size_t id = 0; id < RECORD_STACKS; id++)
        for (struct record_stack *stack = &record.stacks[id]; stack->count < RECORD_FRAMES;)
            stack->frames[stack->count++] =
                (struct record_frame){huge, huge, huge, huge, UINT64_MAX, 1, true};
    json = written();
    ck_assert(json_is_true(json_object_get(json, "cut")));
    ck_assert_uint_eq(json_array_size(json_object_get(json, "related")), RECORD_FRAMES);
    json_decref(json);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, any_bytes_come_back_exactly);
    tcase_add_loop_test(tests, the_largest_record_is_shortened_and_still_whole, 0, 2);
}
