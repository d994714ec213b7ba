/* JUnit XML: a failed test case for each finding, and one that passes if there is none. */
#include "base/path.h"
#include "base/scratch.h"
#include "cli/findings.h"
#include "report/origin.h"

#include <stdlib.h>
#include <string.h>

/* XML 1.0 has no spelling at all for most control characters, so they become C escapes. */
static void print_escaped(const char *string)
{
    static const char special[] = "&<>\"'";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&apos;"};

    for (size_t length; *string; string += length) {
        const char *named = strchr(special, *string);
        uint32_t c;

        length = utf8_decode(string, &c);
        if (named) {
            fputs(entities[named - special], stdout);
        } else if (length == 0 || (text_is_control(c) && c != '\n') || c == 0xfffe || c == 0xffff) {
            printf("\\x%02x", (unsigned char)*string);
            length = 1;
        } else {
            fwrite(string, 1, length, stdout);
        }
    }
}

static void print_attribute(const char *name, const char *value)
{
    printf(" %s=\"", name);
    print_escaped(value);
    putchar('"');
}

/* Viewers drop a case that has the name of an earlier one. */
static void print_name(const struct record *record, const char *root, json_t *names)
{
    SCRATCH_SCOPE;
    struct text name = text_in_scratch(RECORD_ROOM);
    json_int_t uses;

    record_add_prose(&name, record->rule);
    text_add(&name, " at ");
    record_add_place(&name, record, &(struct record_style){.directory = root});
    uses = json_integer_value(json_object_get(names, name.data)) + 1;
    json_object_set_new_nocheck(names, name.data, json_integer(uses));
    if (uses > 1)
        text_addf(&name, " (%ld)", (long)uses);
    print_attribute("name", name.data);
}

static void print_case(const struct record *record, const char *root, json_t *names)
{
    const struct record_frame *origin = origin_of(record->stacks);
    char *text = record_text(record, false, root);

    fputs("    <testcase classname=\"openshim.", stdout);
    print_escaped(record->rule);
    putchar('"');
    print_name(record, root, names);
    if (origin && origin->file) {
        print_attribute("file", record_relative_file(origin->file, root));
        printf(" line=\"%u\"", origin->line);
    }
    fputs(" time=\"0\">\n      <failure", stdout);
    print_attribute("type", level_name(record->level));
    print_attribute("message", record->message);
    putchar('>');
    print_escaped(text);
    fputs("</failure>\n    </testcase>\n", stdout);
    free(text);
}

static void print_totals(const struct findings *findings)
{
    printf(" name=\"openshim\" tests=\"%zu\" failures=\"%zu\" errors=\"0\" time=\"0\">\n",
           findings->count ? findings->count : 1, findings->count);
}

void findings_write_junit(const struct findings *findings)
{
    json_t *names = json_object();

    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites", stdout);
    print_totals(findings);
    fputs("  <testsuite", stdout);
    print_totals(findings);
    for (size_t i = 0; i < findings->count; i++)
        print_case(findings->records[i], findings->root, names);
    /* Some CI services take a file without test cases for a broken one. */
    if (!findings->count)
        puts("    <testcase classname=\"openshim\" name=\"no findings\" time=\"0\"/>");
    puts("  </testsuite>\n</testsuites>");
    json_decref(names);
}
