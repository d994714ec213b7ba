#include "report/sites.h"

#include "base/hash.h"

enum {
    ANSWER_MASK = 7
};

/* Open addressing, and nothing is ever removed, so a lookup may stop at the first free entry. */
static struct site *find(struct report_state *state, uint64_t key, bool create)
{
    for (size_t i = 0; i < SITE_BUCKETS; i++) {
        struct site *site = &state->sites[(key / 2 + i) % SITE_BUCKETS];
        uint64_t found = site->key;

        if (!found && (!create || state->site_count >= SITE_LIMIT))
            break;
        if ((!found && atomic_compare_exchange_strong(&site->key, &found, key)) || found == key)
            return site;
    }
    return NULL;
}

static bool claim(struct site *site, uint64_t variant)
{
    uint64_t none = 0;

    return !site->variant && atomic_compare_exchange_strong(&site->variant, &none, variant);
}

static struct site *find_variant(struct report_state *state, struct site *base, uint64_t variant,
                                 bool *first)
{
    uint64_t key = hash_word(base->key, variant) | 1;
    struct site *site = find(state, key, base->variants < SITE_VARIANTS - 1);

    if (!site)
        return base;
    *first = claim(site, variant);
    base->variants += *first;
    return site;
}

struct site *sites_count(struct run *run, const struct sighting *sighting, bool *first)
{
    struct report_state *state = report_state(run);
    uint64_t key = hash_word(sighting->place, sighting->rule * LEVEL_COUNT + sighting->level) | 1;
    uint64_t variant = sighting->variant | 1;
    struct site *site = find(state, key, true);

    *first = site && claim(site, variant);
    if (!site) {
        ++*(sighting->level >= LEVEL_ERROR ? &state->unlisted_errors : &state->unlisted_warnings);
        return NULL;
    }
    if (site->variant != variant)
        site = find_variant(state, site, variant, first);
    site->count++;
    if (*first) {
        site->rule = sighting->rule;
        site->level = sighting->level;
        state->site_order[state->site_count++] = (uint16_t)(1 + site - state->sites);
    }
    return site;
}

uint64_t site_id(const struct site *site)
{
    return hash_word(site->key, site->variant) | 1;
}

const struct site *sites_at(struct run *run, size_t index)
{
    struct report_state *state = report_state(run);
    size_t at = index < SITE_BUCKETS ? state->site_order[index] : 0;

    return at > 0 && at <= SITE_BUCKETS ? &state->sites[at - 1] : NULL;
}

void site_set_place(struct site *site, const struct record *record,
                    const struct record_style *style)
{
    static const char ellipsis[] = "...";
    char buffer[512];
    struct text whole = TEXT_IN(buffer), place = TEXT_IN(site->place);
    const char *tail = buffer;

    record_add_place(&whole, record, style);
    if (whole.length >= place.capacity) {
        tail += whole.length + sizeof ellipsis - place.capacity;
        text_add(&place, ellipsis);
    }
    text_add(&place, tail);
}

static _Atomic uint64_t *memo_entry(struct run *run, uint64_t question)
{
    return &report_state(run)->memo[(question >> 32) % MEMO_ENTRIES];
}

/* The question and its answer share a word, so that no reader can see half of a change. */
int memo_get(struct run *run, uint64_t question)
{
    uint64_t entry = *memo_entry(run, question);

    return (entry ^ question) <= ANSWER_MASK ? (int)(entry & ANSWER_MASK) - 1 : -1;
}

void memo_set(struct run *run, uint64_t question, int answer)
{
    *memo_entry(run, question) = (question & ~(uint64_t)ANSWER_MASK) | (uint64_t)(answer + 1);
}
