#include "report/suppress.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/pattern.h"
#include "report/origin.h"

/* Before a function's name, it means: only where that function itself makes the call. */
#define OWN_CALL '@'

static bool names_rule(const struct suppression *suppression, int rule)
{
    return suppression->rule < 0 || suppression->rule == rule;
}

uint64_t suppress_set(const struct config *config, enum rule_id rule)
{
    uint64_t hash = 0;

    for (size_t i = 0; i < config->suppression_count; i++)
        if (names_rule(&config->suppressions[i], rule))
            hash = hash_string(hash, config_get(config, config->suppressions[i].pattern)) | 1;
    return hash;
}

static bool path_matches(const char *pattern, const char *path)
{
    return path && pattern_match_path(pattern, path);
}

bool suppress_matches_path(const struct config *config, enum rule_id rule, const char *path)
{
    for (size_t i = 0; i < config->suppression_count; i++)
        if (names_rule(&config->suppressions[i], rule) &&
            path_matches(config_get(config, config->suppressions[i].pattern), path))
            return true;
    return false;
}

static bool function_matches(const char *pattern, const struct record_frame *frame)
{
    return frame && frame->function && pattern_match(pattern, frame->function);
}

/* Findings show source files relative to some directory, so any tail of the path will do. */
static bool source_matches(const char *pattern, const char *file)
{
    while (file && !pattern_match(pattern, file))
        if ((file = strchr(file, '/')))
            file++;
    return file != NULL;
}

static bool stack_matches(const char *pattern, const struct record_stack *stack)
{
    for (const struct record_frame *f = stack->frames; f < stack->frames + stack->count; f++)
        if (function_matches(pattern, f) || path_matches(pattern, f->module) ||
            source_matches(pattern, f->file))
            return true;
    return false;
}

static bool record_matches(const char *pattern, const struct record *record)
{
    if (*pattern == OWN_CALL && function_matches(pattern + 1, origin_of(record->stacks)))
        return true;
    for (size_t i = 0; i < RECORD_STACKS; i++)
        if (stack_matches(pattern, &record->stacks[i]))
            return true;
    return path_matches(pattern, record->program) || path_matches(pattern, record->path) ||
           path_matches(pattern, record->virtual);
}

bool suppress_covers(const struct config *config, const struct record *record)
{
    int rule = record->rule ? rule_by_id(record->rule) : -1;

    for (size_t i = 0; i < config->suppression_count; i++)
        if (names_rule(&config->suppressions[i], rule) &&
            record_matches(config_get(config, config->suppressions[i].pattern), record))
            return true;
    return false;
}

/* Whatever a terminal, a shell or the file's syntax could take amiss becomes a wildcard. */
static void add_name(struct text *line, const char *name)
{
    while (*name) {
        uint32_t c;
        size_t length = utf8_decode(name, &c);
        bool plain = c > ' ' && c < 0x7f && !strchr("*?[\\#\"'", (int)c);

        text_add_char(line, plain ? *name : '?');
        name += length ? length : 1;
    }
}

void suppress_add_line(struct text *line, const struct record *record)
{
    const struct record_frame *frame = origin_of(record->stacks);
    bool own = frame && origin_kind(frame) == FRAME_OWN;

    text_addf(line, "%s:", record->rule);
    if (own && frame->function) {
        /* Every stack has main in it. */
        if (strcmp(frame->function, "main") == 0)
            text_add_char(line, OWN_CALL);
        add_name(line, frame->function);
    } else if (!own && record->path && *path_last(record->path)) {
        add_name(line, path_last(record->path));
    } else if (own && frame->module && *frame->module) {
        add_name(line, path_last(frame->module));
    } else if (record->program && *record->program) {
        add_name(line, path_last(record->program));
    } else {
        text_add_char(line, '*');
    }
}
