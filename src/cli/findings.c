#include "cli/findings.h"

#include "base/hash.h"
#include "base/path.h"
#include "cli/cli.h"
#include "cli/symbols.h"
#include "report/origin.h"

#include <stdlib.h>

void findings_init(struct findings *findings)
{
    *findings = (struct findings){
        .by_site = cli_need(json_object()),
        .by_identity = cli_need(json_object()),
        .files = cli_need(json_object()),
        .faults = cli_need(json_object()),
        .root = records_directory(),
    };
}

void findings_free(struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++)
        record_free(findings->records[i]);
    free(findings->records);
    json_decref(findings->by_site);
    json_decref(findings->by_identity);
    json_decref(findings->files);
    json_decref(findings->faults);
}

/* The keys are raw bytes, which Jansson's unchecked functions take as they are. */
static void set_number(json_t *table, const char *key, size_t length, json_int_t value)
{
    if (json_object_setn_new_nocheck(table, key, length, json_integer(value)) < 0)
        cli_fail("out of memory");
}

static json_int_t get_number(const json_t *table, const char *key, size_t length)
{
    return json_integer_value(json_object_getn(table, key, length));
}

/* 1 + an index into the records, or 0. */
static size_t look_up(const json_t *table, uint64_t key)
{
    return (size_t)get_number(table, (const char *)&key, sizeof key);
}

static void enter(json_t *table, uint64_t key, size_t position)
{
    set_number(table, (const char *)&key, sizeof key, (json_int_t)position);
}

static uint64_t hash_optional(uint64_t hash, const char *string)
{
    return hash_string(hash, string ? string : "");
}

/* By source line where there is one, since each shard of a CI run may have built its own binary. */
static uint64_t hash_place(uint64_t hash, const struct record_frame *frame)
{
    if (!frame)
        return hash_word(hash, 0);
    if (!frame->file)
        return hash_word(hash_optional(hash, frame->build_id ? frame->build_id : frame->module),
                         frame->offset);
    hash = hash_optional(hash_string(hash, path_last(frame->file)), frame->function);
    return hash_word(hash, frame->line);
}

static uint64_t identity_of(const struct record *record)
{
    const struct record_frame *origin = origin_of(record->stacks);
    uint64_t hash = hash_optional(hash_string(0, record->rule), record->flags);

    hash = hash_place(hash_place(hash, origin), origin_of(&record->stacks[STACK_OPENED]));
    /* Where the frame does not settle it, the run that drew the finding knew better. */
    if (record->replay)
        return hash_word(hash, record->site);
    if (origin && origin->file && origin_kind(origin) == FRAME_OWN)
        return hash;
    if (record->site)
        return hash_word(hash, record->site);
    return origin && origin_kind(origin) == FRAME_OWN ? hash : hash_optional(hash, record->path);
}

static size_t append(struct findings *findings, const struct record *record)
{
    if (findings->count == findings->capacity) {
        findings->capacity = 2 * findings->capacity + 16;
        findings->records =
            cli_need(reallocarray(findings->records, findings->capacity, sizeof(struct record *)));
    }
    findings->records[findings->count] = record_copy(record);
    findings->records[findings->count]->count = 0;
    return ++findings->count;
}

static void complete(struct record *record)
{
    int rule = rule_by_id(record->rule);

    if (rule >= 0)
        record_set_rule(record, rule, record->level);
    if (!record->message || !*record->message)
        record->message = record->rule;
    symbols_add_lines(record);
}

static void add_count(struct record *merged, uint64_t count)
{
    merged->count = count < INT64_MAX - merged->count ? merged->count + count : INT64_MAX;
}

static void add_finding(struct findings *findings, struct record *record)
{
    /* A sweep's verdicts are known by their open's stack, which several rules can share. */
    bool sited = record->site && !record->count;
    size_t position = sited ? look_up(findings->by_site, record->site) : 0;
    struct record *merged;

    if (!position) {
        uint64_t identity;

        complete(record);
        identity = identity_of(record);
        if (!(position = look_up(findings->by_identity, identity)))
            enter(findings->by_identity, identity, position = append(findings, record));
        if (sited)
            enter(findings->by_site, record->site, position);
    }
    merged = findings->records[position - 1];
    add_count(merged, record->count ? record->count : 1);
    if (record->level > merged->level)
        merged->level = record->level;
}

static unsigned uses_of(const struct record *record)
{
    int access = record->flag_bits & O_ACCMODE;
    bool changes = record->flag_bits & (O_CREAT | O_TRUNC);

    if (record->result < 0)
        return 1U << (record->result == -ENOENT || record->result == -ENOTDIR ? FILE_NOT_FOUND
                                                                              : FILE_REFUSED);
    if (record->flag_bits & O_PATH)
        return 0;
    return (access != O_WRONLY) << FILE_READ | (access != O_RDONLY || changes) << FILE_WRITTEN;
}

static void add_record(struct record *record, void *context)
{
    struct findings *findings = context;
    const char *key = record->virtual ? record->virtual : record->path;

    if (record->type == RECORD_FINDING) {
        add_finding(findings, record);
    } else if (record->type == RECORD_OPEN && key && record->has_result) {
        set_number(findings->files, key, strlen(key),
                   get_number(findings->files, key, strlen(key)) | uses_of(record));
    } else if (record->type == RECORD_FAULT && (key = record->fault)) {
        set_number(findings->faults, key, strlen(key),
                   get_number(findings->faults, key, strlen(key)) + 1);
    }
}

/* The finding's own record has been counted once already. */
static void add_repeats(uint64_t site, uint64_t count, void *context)
{
    struct findings *findings = context;
    size_t position = look_up(findings->by_site, site);

    if (position && count > 1)
        add_count(findings->records[position - 1], count - 1);
}

bool findings_read(struct findings *findings, const char *path)
{
    return records_read(path, &(struct record_reader){add_record, add_repeats, findings});
}
