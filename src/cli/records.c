#include "cli/records.h"

#include "base/errors.h"
#include "cli/cli.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LINE_LIMIT = 16 << 20,
    TEXT_ROOM = 1 << 20,
};

struct kept_string {
    struct kept_string *next;
    char bytes[];
};

struct record *record_new(enum record_type type)
{
    struct record *record = cli_need(malloc(sizeof *record));

    record_init(record, type);
    return record;
}

void record_free(struct record *record)
{
    while (record && record->kept) {
        struct kept_string *string = record->kept;

        record->kept = string->next;
        free(string);
    }
    free(record);
}

static char *keep_room(struct record *record, size_t size)
{
    struct kept_string *string = cli_need(malloc(sizeof *string + size));

    string->next = record->kept;
    record->kept = string;
    return string->bytes;
}

const char *record_keep(struct record *record, const char *string)
{
    size_t size = string ? strlen(string) + 1 : 0;

    return string ? memcpy(keep_room(record, size), string, size) : NULL;
}

static const char **member(void *object, const struct record_field *field)
{
    return (const char **)((char *)object + field->offset);
}

static void keep_members(struct record *record, void *object, const struct record_field *field)
{
    for (; field->name; field++)
        *member(object, field) = record_keep(record, *member(object, field));
}

struct record *record_copy(const struct record *record)
{
    struct record *copy = record_new(record->type);

    memcpy(copy, record, offsetof(struct record, stacks));
    copy->kept = NULL;
    keep_members(copy, copy, record_fields);
    for (size_t id = 0; id < RECORD_STACKS; id++) {
        struct record_stack *stack = &copy->stacks[id];

        stack->count = record->stacks[id].count;
        for (size_t i = 0; i < stack->count; i++) {
            stack->frames[i] = record->stacks[id].frames[i];
            keep_members(copy, &stack->frames[i], record_frame_fields);
        }
    }
    return copy;
}

void record_make_finding(struct record *record, enum rule_id rule, enum level level)
{
    record->type = RECORD_FINDING;
    record->message = record->why = record->fix = record->suppression = NULL;
    record_set_rule(record, rule, level);
}

static const char *get_string(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

/* A number, or a string of hex digits. */
static uint64_t get_number(const json_t *object, const char *name)
{
    const char *digits = get_string(object, name);
    json_int_t value = json_integer_value(json_object_get(object, name));

    return digits ? strtoull(digits, NULL, 16) : (uint64_t)(value > 0 ? value : 0);
}

static const char *keep_hex(struct record *record, const char *hex)
{
    size_t length = strlen(hex) / 2;
    char *bytes = keep_room(record, length + 1);

    for (size_t i = 0; i < length; i++)
        bytes[i] = (char)strtoul((const char[]){hex[2 * i], hex[2 * i + 1], '\0'}, NULL, 16);
    bytes[length] = '\0';
    return bytes;
}

static void read_members(struct record *record, void *object, const struct record_field *field,
                         const json_t *json)
{
    for (; field->name; field++) {
        const char *string = get_string(json, field->name), *hex = NULL;
        char twin[32];

        if (string && strstr(string, "\ufffd")) {
            snprintf(twin, sizeof twin, "%s_hex", field->name);
            hex = get_string(json, twin);
        }
        *member(object, field) = hex ? keep_hex(record, hex) : record_keep(record, string);
    }
}

static void read_stack(struct record *record, struct record_stack *stack, const json_t *array)
{
    for (; stack->count < json_array_size(array) && stack->count < RECORD_FRAMES; stack->count++) {
        const json_t *json = json_array_get(array, stack->count);
        struct record_frame *frame = &stack->frames[stack->count];

        read_members(record, frame, record_frame_fields, json);
        frame->offset = get_number(json, "offset");
        frame->line = (unsigned)get_number(json, "line");
        frame->inlined = json_is_true(json_object_get(json, "inlined"));
    }
}

static void read_result(struct record *record, const json_t *json)
{
    const json_t *result = json_object_get(json, "result");
    const char *name = get_string(json, "errno");

    record->has_result = json_is_integer(result);
    record->result = (long)json_integer_value(result);
    if (name && record->result < 0) {
        long error = error_by_name(name);

        record->result = error ? -error : -(strtol(name, NULL, 10) & 0xfff);
        record->result = record->result ? record->result : -EIO;
    }
}

static enum level read_level(const json_t *json)
{
    const char *name = get_string(json, "level");

    for (enum level level = LEVEL_WARNING; name && level < LEVEL_COUNT; level++)
        if (strcmp(name, level_name(level)) == 0)
            return level;
    return LEVEL_WARNING;
}

/* RECORD_TYPE_COUNT for a type that a later release has added. */
static enum record_type read_type(const json_t *json)
{
    const char *name = get_string(json, "type");
    enum record_type type = 0;

    while (type < RECORD_TYPE_COUNT && !(name && strcmp(name, record_type_names[type]) == 0))
        type++;
    return type;
}

static struct record *read_record(const json_t *json)
{
    struct record *record = record_new(read_type(json));

    read_members(record, record, record_fields, json);
    record->level = read_level(json);
    record->pid = (pid_t)get_number(json, "pid");
    record->site = get_number(json, "site");
    record->count = get_number(json, "count");
    record->flag_bits = (int)get_number(json, "flag_bits");
    read_result(record, json);
    for (size_t id = 0; id < RECORD_STACKS; id++)
        read_stack(record, &record->stacks[id], json_object_get(json, record_stack_names[id]));
    return record;
}

struct record *record_parse(const char *line, size_t length)
{
    json_t *json = json_loadb(line, length, 0, NULL);
    struct record *record = read_type(json) < RECORD_SUMMARY ? read_record(json) : NULL;

    json_decref(json);
    return record;
}

struct reading {
    const struct record_reader *reader;
    const char *name;
    unsigned long line;
};

static void deliver(const struct record_reader *reader, const json_t *json)
{
    const json_t *sites = json_object_get(json, "sites");
    enum record_type type = read_type(json);

    if (type < RECORD_SUMMARY) {
        struct record *record = read_record(json);

        reader->record(record, reader->context);
        record_free(record);
    } else if (type == RECORD_SUMMARY && reader->count) {
        for (size_t i = 0; i < json_array_size(sites); i++)
            reader->count(get_number(json_array_get(sites, i), "site"),
                          get_number(json_array_get(sites, i), "count"), reader->context);
    }
}

static bool take_json(const struct reading *reading, const json_t *json)
{
    const json_t *version = json_object_get(json, "v");
    const char *problem = NULL;

    if (!json_is_integer(version) || !get_string(json, "type"))
        problem = "this is no openshim record: it lacks \"v\" or \"type\"";
    else if (json_integer_value(version) != RECORD_VERSION)
        problem = "this record is in another version of the format than 1";
    else if (read_type(json) == RECORD_FINDING && !get_string(json, "rule"))
        problem = "this finding has no \"rule\"";
    if (problem)
        cli_error("%s:%lu: %s", reading->name, reading->line, problem);
    else
        deliver(reading->reader, json);
    return !problem;
}

/* Records that were appended to a cut one share its line. No string can hold a bare quote. */
static const char *last_record_start(const char *line, size_t length)
{
    static const char start[] = "{\"v\":";
    const char *last = line, *found;

    while ((found = memmem(last + 1, length - (size_t)(last + 1 - line), start, strlen(start))))
        last = found;
    return last;
}

/* A brace alone on the first line starts a whole JSON document, such as a SARIF log. */
static bool may_be_cut(const struct reading *reading, const char *line)
{
    return *line == '{' && (reading->line > 1 || (line[1] != '\n' && line[1] != '\r'));
}

static bool take_line(const struct reading *reading, const char *line, size_t length)
{
    size_t blank = strspn(line, " \t\r\n");
    json_error_t error;
    json_t *json;
    bool taken;

    if (blank == length)
        return true;
    json = json_loadb(line, length, 0, &error);
    if (!json && !may_be_cut(reading, line + blank)) {
        cli_error("%s:%lu: this is no openshim report: %s", reading->name, reading->line,
                  error.text);
        return false;
    }
    if (!json) {
        const char *rest = last_record_start(line, length);

        cli_error("warning: %s:%lu: skipped a record that was cut short", reading->name,
                  reading->line);
        json = json_loadb(rest, length - (size_t)(rest - line), 0, NULL);
    }
    taken = !json || take_json(reading, json);
    json_decref(json);
    return taken;
}

/* Unlike getline(), it stops at a limit. Returns 0 at the end. */
static size_t read_line(FILE *stream, char line[LINE_LIMIT + 1])
{
    size_t length = 0;

    for (int c = 0; c != '\n' && length < LINE_LIMIT && (c = getc_unlocked(stream)) != EOF;)
        line[length++] = (char)c;
    line[length] = '\0';
    return length;
}

static bool read_lines(struct reading *reading, FILE *stream)
{
    static const char byte_order_mark[] = "\ufeff";
    char *line = cli_need(malloc(LINE_LIMIT + 1));
    bool good = true;

    for (size_t length; good && (length = read_line(stream, line)) > 0;) {
        size_t mark = strlen(byte_order_mark);

        mark = strncmp(line, byte_order_mark, mark) == 0 ? mark : 0;
        reading->line++;
        if (length == LINE_LIMIT)
            cli_error("%s:%lu: the line is longer than %d MiB", reading->name, reading->line,
                      LINE_LIMIT >> 20);
        good = length < LINE_LIMIT && take_line(reading, line + mark, length - mark);
    }
    free(line);
    return good;
}

bool records_read(const char *path, const struct record_reader *reader)
{
    bool standard = strcmp(path, "-") == 0;
    struct reading reading = {.reader = reader, .name = standard ? "standard input" : path};
    FILE *stream = standard ? stdin : fopen(path, "re");
    bool good = stream && read_lines(&reading, stream);

    if (!stream || ferror(stream)) {
        cli_error("cannot read %s: %s", reading.name, error_text(errno));
        good = false;
    }
    if (stream && !standard)
        fclose(stream);
    return good;
}

const char *records_directory(void)
{
    static char *directory;

    if (!directory)
        directory = getcwd(NULL, 0);
    return directory;
}

char *record_text(const struct record *record, bool colour, const char *directory)
{
    struct text text = text_in(cli_need(malloc(TEXT_ROOM)), TEXT_ROOM);

    record_add_text(&text, record, &(struct record_style){colour, directory});
    return text.data;
}

void record_print(FILE *stream, const struct record *record)
{
    char *text = record_text(record, fileno(stream) >= 0 && cli_use_colour(fileno(stream)),
                             records_directory());

    fputs(text, stream);
    free(text);
}

void record_write(FILE *stream, const struct record *record)
{
    struct text line = text_in(cli_need(malloc(TEXT_ROOM)), TEXT_ROOM);

    record_add_json(&line, record);
    fputs(line.data, stream);
    free(line.data);
}
