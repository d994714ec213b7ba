/* SARIF 2.1.0, with what GitHub code scanning needs of it. */
#include "base/path.h"
#include "base/scratch.h"
#include "cli/cli.h"
#include "cli/findings.h"
#include "report/origin.h"

#include <stdlib.h>
#include <string.h>

#define SCHEMA "https://json.schemastore.org/sarif-2.1.0.json"
#define ROOT_ID "%SRCROOT%"

struct sarif {
    const char *root;
    json_t *rules;
    json_t *rule_indexes; /* by id */
    json_t *fingerprints; /* how often each has been given */
};

#define PACK(...) cli_need(json_pack(__VA_ARGS__))

/* A JSON string of any bytes, or NULL for NULL. */
static json_t *prose(const char *string)
{
    SCRATCH_SCOPE;
    struct text text;

    if (!string)
        return NULL;
    text = text_in_scratch(4 * strlen(string) + 1);
    record_add_prose(&text, string);
    return cli_need(json_string(text.data));
}

static json_t *uri(const char *path, const char *suffix)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~/+";
    SCRATCH_SCOPE;
    struct text text = text_in_scratch(3 * strlen(path) + sizeof "file:///");

    text_add(&text, *path == '/' ? "file://" : "");
    for (; *path; path++) {
        unsigned char byte = *path;

        if (strchr(plain, byte))
            text_add_char(&text, *path);
        else
            text_addf(&text, "%%%c%c", "0123456789ABCDEF"[byte / 16],
                      "0123456789ABCDEF"[byte % 16]);
    }
    text_add(&text, suffix);
    return cli_need(json_string(text.data));
}

static const char *frame_path(const struct sarif *sarif, const struct record_frame *frame)
{
    const char *path = frame->file ? frame->file : frame->module;

    return path && *path ? record_relative_file(path, sarif->root) : "unknown";
}

/* GitHub wants a file and a line for every result, so a binary's first line stands in. */
static json_t *location(const struct sarif *sarif, const struct record_frame *frame)
{
    const char *path = frame_path(sarif, frame);
    json_t *physical = PACK("{s{soss*}s{sI}}", "artifactLocation", "uri", uri(path, ""),
                            "uriBaseId", *path == '/' ? NULL : ROOT_ID, "region", "startLine",
                            (json_int_t)(frame->file && frame->line ? frame->line : 1));
    json_t *logical = frame->function
                          ? PACK("[{soss}]", "name", prose(frame->function), "kind", "function")
                          : NULL;

    if (!frame->file)
        json_object_set_new(
            physical, "address",
            PACK("{sI}", "relativeAddress", (json_int_t)(frame->offset & INT64_MAX)));
    return PACK("{soso*}", "physicalLocation", physical, "logicalLocations", logical);
}

/* An alert is shown only in a file of the repository, so a dependency's goes to its caller. */
static const struct record_frame *best_frame(const struct sarif *sarif,
                                             const struct record_stack *stack)
{
    for (const struct record_frame *f = stack->frames; f < stack->frames + stack->count; f++)
        if (f->file && *frame_path(sarif, f) != '/' && origin_kind(f) == FRAME_OWN)
            return f;
    return origin_of(stack);
}

static json_t *stack_json(const struct sarif *sarif, const struct record *record,
                          enum record_stack_id id)
{
    const struct record_stack *stack = &record->stacks[id];
    json_t *frames = PACK("[]");

    for (size_t i = 0, depth = origin_depth(stack); i < depth; i++)
        json_array_append_new(frames,
                              PACK("{soso*}", "location", location(sarif, &stack->frames[i]),
                                   "module", prose(stack->frames[i].module)));
    return PACK("{s{so}so}", "message", "text", prose(record_stack_heading(record, id)), "frames",
                frames);
}

static void add_stacks(const struct sarif *sarif, json_t *result, const struct record *record)
{
    json_t *stacks = PACK("[]"), *related = PACK("[]");

    for (enum record_stack_id id = 0; id < RECORD_STACKS; id++) {
        const struct record_frame *frame = best_frame(sarif, &record->stacks[id]);
        json_t *place = frame && id != STACK_CALL ? location(sarif, frame) : NULL;

        if (frame)
            json_array_append_new(stacks, stack_json(sarif, record, id));
        if (place) {
            json_object_update_new(place, PACK("{sis{so}}", "id", id, "message", "text",
                                               prose(record_stack_heading(record, id))));
            json_array_append_new(related, place);
        }
    }
    json_object_update_new(result, PACK("{soso}", "stacks", stacks, "relatedLocations", related));
}

static const char *level_of(enum level level)
{
    return level >= LEVEL_ERROR ? "error" : "warning";
}

static json_t *describe_rule(const struct record *record)
{
    int id = rule_by_id(record->rule);
    struct rule rule = {record->rule, record->message, record->why, record->fix, 0};
    enum level level = id >= 0 ? rule_default_level(id, DIALECT_LINUX) : record->level;
    json_t *tags = PACK("[s]", "correctness");

    if (id >= 0)
        rule = *rule_get(id);
    if (rule.cwe)
        json_array_append_new(tags, json_sprintf("external/cwe/cwe-%03u", rule.cwe));
    return PACK("{sos{so}s{so}s{so}s{ss}s{soss}}", "id", prose(rule.id), "shortDescription", "text",
                prose(rule.message), "fullDescription", "text",
                prose(rule.why ? rule.why : rule.message), "help", "text",
                prose(rule.fix ? rule.fix : rule.message), "defaultConfiguration", "level",
                level_of(level), "properties", "tags", tags, "problem.severity", level_of(level));
}

static json_int_t rule_index(struct sarif *sarif, const struct record *record)
{
    json_t *index = json_object_get(sarif->rule_indexes, record->rule);

    if (!index) {
        index = cli_need(json_integer((json_int_t)json_array_size(sarif->rules)));
        json_object_set_new_nocheck(sarif->rule_indexes, record->rule, index);
        json_array_append_new(sarif->rules, describe_rule(record));
    }
    return json_integer_value(index);
}

/* FNV-1a. Unlike base/hash.h it must never change: alerts are followed by it between commits. */
static uint64_t stable_hash(uint64_t hash, const char *string)
{
    string = string ? string : "";
    do
        hash = (hash ^ (unsigned char)*string) * 0x100000001b3;
    while (*string++);
    return hash;
}

/* It leaves out the line and the checkout's place, so it survives edits and other runners. */
static json_t *fingerprint(struct sarif *sarif, const struct record *record,
                           const struct record_frame *frame)
{
    const char *path = frame_path(sarif, frame);
    uint64_t hash = stable_hash(0xcbf29ce484222325, record->rule);
    char digits[17];
    json_int_t ordinal;

    hash = stable_hash(hash, frame->file && *path != '/' ? path : path_last(path));
    hash = stable_hash(stable_hash(hash, frame->function), record->flags);
    snprintf(digits, sizeof digits, "%016lx", hash);
    ordinal = json_integer_value(json_object_get(sarif->fingerprints, digits)) + 1;
    json_object_set_new(sarif->fingerprints, digits, json_integer(ordinal));
    return cli_need(json_sprintf("%s:%lld", digits, (long long)ordinal));
}

/* In a message, braces mark placeholders and "[text](target)" is a link. */
static void add_sentence(struct text *text, const char *label, const char *sentence)
{
    SCRATCH_SCOPE;
    struct text plain;
    bool link;

    if (!sentence || !*sentence)
        return;
    plain = text_in_scratch(4 * strlen(sentence) + 1);
    record_add_prose(&plain, sentence);
    link = strstr(plain.data, "](");
    text_addf(text, "%s%s", text->length ? "\n" : "", label);
    for (const char *c = plain.data; *c; c++) {
        if (*c == '{' || *c == '}')
            text_add_char(text, *c);
        else if (link && strchr("[]\\", *c))
            text_add_char(text, '\\');
        text_add_char(text, *c);
    }
}

static json_t *message(const struct record *record)
{
    SCRATCH_SCOPE;
    const char *parts[][2] = {
        {"", record->message},
        {"", record->shown ? record->shown : record->path},
        {"", record->why},
        {"Fix: ", record->fix},
        {"Replay: ", record->replay},
    };
    size_t room = 1;
    struct text text;

    for (size_t i = 0; i < COUNT_OF(parts); i++)
        room += parts[i][1] ? 8 * strlen(parts[i][1]) + 16 : 0;
    text = text_in_scratch(room);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        add_sentence(&text, parts[i][0], parts[i][1]);
    return PACK("{ss}", "text", text.data);
}

static json_t *result_json(struct sarif *sarif, const struct record *record)
{
    const struct record_frame program = {.module = record->program};
    const struct record_frame *found = best_frame(sarif, record->stacks);
    const struct record_frame *frame = found ? found : &program;
    json_t *result = PACK(
        "{sosIsssos[o]s{so}sI}", "ruleId", prose(record->rule), "ruleIndex",
        rule_index(sarif, record), "level", level_of(record->level), "message", message(record),
        "locations", location(sarif, frame), "partialFingerprints", "primaryLocationLineHash",
        fingerprint(sarif, record, frame), "occurrenceCount", (json_int_t)record->count);

    add_stacks(sarif, result, record);
    json_object_set_new(result, "properties",
                        PACK("{so*so*so*so*}", "program", prose(record->program), "path",
                             prose(record->path), "flags", prose(record->flags), "suppression",
                             prose(record->suppression)));
    return result;
}

void findings_write_sarif(const struct findings *findings)
{
    const char *root = findings->root;
    struct sarif sarif = {root, PACK("[]"), PACK("{}"), PACK("{}")};
    json_t *results = PACK("[]"), *log;
    json_t *bases = root ? PACK("{s{so}}", ROOT_ID, "uri", uri(root, root[1] ? "/" : "")) : NULL;

    for (size_t i = 0; i < findings->count; i++)
        json_array_append_new(results, result_json(&sarif, findings->records[i]));
    log = PACK("{sssss[{s{s{ssssssso}}so*so}]}", "$schema", SCHEMA, "version", "2.1.0", "runs",
               "tool", "driver", "name", "openshim", "version", OPENSHIM_VERSION, "semanticVersion",
               OPENSHIM_VERSION, "rules", sarif.rules, "originalUriBaseIds", bases, "results",
               results);
    json_dumpf(log, stdout, JSON_INDENT(2));
    putchar('\n');
    json_decref(log);
    json_decref(sarif.rule_indexes);
    json_decref(sarif.fingerprints);
}
