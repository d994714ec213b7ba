#include "report/kept.h"

#include "base/sys.h"
#include "report/origin.h"

static struct kept_finding *_Atomic findings;
static _Atomic size_t claimed;
static _Atomic uint64_t dropped;

size_t kept_count(void)
{
    size_t count = claimed;

    return count < KEPT_FINDINGS ? count : KEPT_FINDINGS;
}

const struct kept_finding *kept_get(size_t index)
{
    return &findings[index];
}

uint64_t kept_dropped(void)
{
    return dropped;
}

void kept_clear(void)
{
    for (size_t i = kept_count(); i-- > 0;)
        findings[i].site = 0;
    claimed = 0;
    dropped = 0;
}

bool kept_repeat(uint64_t site)
{
    size_t count = kept_count();

    for (size_t i = 0; i < count; i++) {
        if (findings[i].site == site) {
            findings[i].count++;
            return true;
        }
    }
    if (count == KEPT_FINDINGS)
        dropped++;
    return count == KEPT_FINDINGS;
}

static struct kept_finding *claim(void)
{
    size_t size = KEPT_FINDINGS * sizeof(struct kept_finding), index;

    if (!findings) {
        struct kept_finding *none = NULL, *fresh = sys_map(size);

        if (!fresh)
            return NULL;
        if (!atomic_compare_exchange_strong(&findings, &none, fresh))
            sys_call(SYS_munmap, fresh, size);
    }
    index = claimed++;
    return index < KEPT_FINDINGS ? &findings[index] : NULL;
}

static void copy(struct text to, const char *string)
{
    text_add(&to, string ? string : "");
}

void kept_add(const struct record *record, enum rule_id rule)
{
    const struct record_frame *frame;
    struct kept_finding *kept;
    struct text text;

    if (kept_repeat(record->site))
        return;
    if (!(kept = claim())) {
        dropped++;
        return;
    }
    kept->count = 1;
    kept->site = record->site;
    frame = origin_of(&record->stacks[STACK_CALL]);
    kept->rule = rule;
    kept->level = record->level;
    kept->flags = record->flag_bits;
    kept->offset = frame ? frame->offset : 0;
    copy(TEXT_IN(kept->module), frame ? frame->module : NULL);
    copy(TEXT_IN(kept->call), record->call);
    copy(TEXT_IN(kept->message), record->message);
    copy(TEXT_IN(kept->path), record->path);
    text = TEXT_IN(kept->text);
    record_add_text(&text, record, &(struct record_style){0});
}
