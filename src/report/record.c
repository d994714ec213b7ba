/* A record's members, and its JSON. */
#include "report/record.h"

#include "base/errors.h"

#include <string.h>

enum {
    REPLACEMENT_CHARACTER = 0xfffd,
};

#define FIELD(type, name)                  \
    {                                      \
#name, offsetof(struct type, name) \
    }

const struct record_field record_fields[] = {
    FIELD(record, rule),     FIELD(record, message),
    FIELD(record, program),  FIELD(record, call),
    FIELD(record, path),     FIELD(record, virtual),
    FIELD(record, host),     FIELD(record, flags),
    FIELD(record, shown),    FIELD(record, why),
    FIELD(record, fix),      FIELD(record, suppression),
    FIELD(record, fault),    FIELD(record, replay),
    FIELD(record, relation), {0},
};

const struct record_field record_frame_fields[] = {
    FIELD(record_frame, module),
    FIELD(record_frame, build_id),
    FIELD(record_frame, function),
    FIELD(record_frame, file),
    {0},
};

const char *const record_type_names[] = {
    [RECORD_FINDING] = "finding",     [RECORD_OPEN] = "open",     [RECORD_FAULT] = "fault",
    [RECORD_LEFT_OPEN] = "left-open", [RECORD_CLOSED] = "closed", [RECORD_SUMMARY] = "summary",
};

const char *const record_stack_names[] = {
    [STACK_CALL] = "stack",
    [STACK_OPENED] = "opened",
    [STACK_CLOSED] = "closed",
    [STACK_RELATED] = "related",
};

void record_init(struct record *record, enum record_type type)
{
    memset(record, 0, offsetof(struct record, stacks));
    record->type = type;
    for (size_t i = 0; i < RECORD_STACKS; i++)
        record->stacks[i].count = 0;
}

void record_set_rule(struct record *record, enum rule_id rule, enum level level)
{
    const struct rule *texts = rule_get(rule);

    record->rule = texts->id;
    record->level = level;
    record->message = record->message ? record->message : texts->message;
    record->why = record->why ? record->why : texts->why;
    record->fix = record->fix ? record->fix : texts->fix;
}

static bool is_plain(char c)
{
    return c >= ' ' && c < 0x7f && c != '"' && c != '\\';
}

/* A report is safe to print, and splits only at "\n". Returns 0 for a byte that is not UTF-8. */
static size_t add_character(struct text *line, const char *at)
{
    uint32_t c;
    size_t length = utf8_decode(at, &c);

    if (length == 0)
        text_add_utf8(line, REPLACEMENT_CHARACTER);
    else if (c == '"' || c == '\\')
        text_addf(line, "\\%c", c);
    else if (text_is_control(c))
        text_addf(line, "\\u%04x", c);
    else
        text_add_bytes(line, at, length);
    return length;
}

/* Returns whether the bytes were all UTF-8. */
static bool add_characters(struct text *line, const char *at, const char *end)
{
    bool valid = true;

    while (at < end && !line->cut) {
        size_t length = 0;

        while (at + length < end && is_plain(at[length]))
            length++;
        text_add_bytes(line, at, length);
        if (length == 0)
            length = add_character(line, at);
        valid &= length > 0;
        at += length ? length : 1;
    }
    return valid;
}

static void add_string(struct text *line, const char *name, const char *value, size_t length)
{
    text_addf(line, "\"%s\":\"", name);
    if (!add_characters(line, value, value + length)) {
        text_addf(line, "\",\"%s_hex\":\"", name);
        for (size_t i = 0; i < length && !line->cut; i++)
            text_addf(line, "%02x", (unsigned char)value[i]);
    }
    text_add_char(line, '"');
}

void record_add_json_string(struct text *line, const char *name, const char *value)
{
    text_add_char(line, ',');
    add_string(line, name, value, strlen(value));
}

/* Each is followed by a comma. */
static void add_strings(struct text *line, const void *object, const struct record_field *field,
                        size_t limit)
{
    for (; field->name; field++) {
        const char *value = *(const char *const *)((const char *)object + field->offset);

        if (value) {
            add_string(line, field->name, value, strnlen(value, limit));
            text_add_char(line, ',');
        }
    }
}

static void add_stack(struct text *line, const char *name, const struct record_stack *stack,
                      size_t limit)
{
    text_addf(line, ",\"%s\":[", name);
    for (size_t i = 0; i < stack->count; i++) {
        const struct record_frame *frame = &stack->frames[i];

        text_add(line, i ? ",{" : "{");
        add_strings(line, frame, record_frame_fields, limit);
        if (frame->line)
            text_addf(line, "\"line\":%u,", frame->line);
        if (frame->inlined)
            text_add(line, "\"inlined\":true,");
        text_addf(line, "\"offset\":%lu}", frame->offset & INT64_MAX);
    }
    text_add_char(line, ']');
}

static void add_numbers(struct text *line, const struct record *record)
{
    text_addf(line, "\"pid\":%d", record->pid);
    if (record->flags)
        text_addf(line, ",\"flag_bits\":%u", (unsigned)record->flag_bits);
    if (record->has_result)
        text_addf(line, ",\"result\":%ld", record->result < 0 ? -1 : record->result);
    if (record->has_result && record->result < 0) {
        const char *name = error_name((int)-record->result);

        if (name)
            text_addf(line, ",\"errno\":\"%s\"", name);
        else
            text_addf(line, ",\"errno\":\"%ld\"", -record->result);
    }
    if (record->site)
        text_addf(line, ",\"site\":\"%016lx\"", record->site);
    if (record->count)
        text_addf(line, ",\"count\":%lu", record->count);
}

static void add_record(struct text *line, const struct record *record, size_t limit)
{
    bool finding = record->type == RECORD_FINDING;

    text_addf(line, "{\"v\":%d,\"type\":\"%s\",", RECORD_VERSION, record_type_names[record->type]);
    if (finding)
        text_addf(line, "\"level\":\"%s\",", level_name(record->level));
    add_strings(line, record, record_fields, limit);
    if (!record->path)
        text_add(line, "\"path\":null,");
    if (!record->flags)
        text_add(line, "\"flags\":null,");
    add_numbers(line, record);
    for (size_t i = 0; i < RECORD_STACKS; i++)
        if (record->stacks[i].count || (finding && i == STACK_CALL))
            add_stack(line, record_stack_names[i], &record->stacks[i], limit);
    text_add(line, limit == SIZE_MAX ? "}\n" : ",\"cut\":true}\n");
}

void record_add_json(struct text *line, const struct record *record)
{
    size_t start = line->length;

    add_record(line, record, SIZE_MAX);
    for (size_t limit = RECORD_ROOM / 8; line->cut && limit > 0; limit /= 2) {
        text_truncate(line, start);
        add_record(line, record, limit);
    }
}
