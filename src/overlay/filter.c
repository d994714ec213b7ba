#include "overlay/store.h"

#include "base/hash.h"

/* Any value will do whose bits tell the facts apart. */
#define ROOT_HASH hash_word(0, 0)

enum {
    FILTER_WORDS = 32749
};

struct filter {
    _Atomic bool has_links, spans_devices;
    _Atomic uint64_t words[FILTER_WORDS];
};
_Static_assert(sizeof(struct filter) <= sizeof((struct run *)NULL)->overlay_state,
               "the filter must fit");

static struct filter *filter_of(struct run *run)
{
    return (struct filter *)run->overlay_state;
}

/* All facts about a thing lie in one word, two bits each, so a look costs one load. */
static _Atomic uint64_t *word_of(struct run *run, uint64_t hash)
{
    return &filter_of(run)->words[(uint32_t)hash % FILTER_WORDS];
}

static uint64_t bits_of(uint64_t hash, unsigned fact)
{
    hash >>= 16 + 12 * fact;
    return 1ULL << (hash & 63) | 1ULL << (hash >> 6 & 63);
}

static bool has(uint64_t word, uint64_t hash, unsigned fact)
{
    return word && (word & bits_of(hash, fact)) == bits_of(hash, fact);
}

/* Adds the component that *path is at to a hash. */
static uint64_t hash_next(uint64_t hash, const char **path)
{
    const char *name = *path + 1;

    *path = strchrnul(name, '/');
    return hash_bytes(hash, name, (size_t)(*path - name));
}

static uint64_t hash_path(const char *lower)
{
    uint64_t hash = ROOT_HASH;

    while (lower[0] && lower[1])
        hash = hash_next(hash, &lower);
    return hash;
}

void filter_add_path(struct run *run, const char *lower, enum path_fact fact)
{
    uint64_t hash = hash_path(lower);

    atomic_fetch_or(word_of(run, hash), bits_of(hash, fact));
}

bool filter_maybe_marked(struct run *run, const char *lower)
{
    uint64_t hash = hash_path(lower);

    return has(atomic_load(word_of(run, hash)), hash, PATH_MARKED);
}

struct path_facts filter_path(struct run *run, const char *lower)
{
    struct path_facts facts = {false, false};
    uint64_t hash = ROOT_HASH, word;

    for (;;) {
        word = atomic_load_explicit(word_of(run, hash), memory_order_acquire);
        facts.maybe_in_upper |= has(word, hash, PATH_ADDED);
        facts.maybe_marked |= has(word, hash, PATH_MARKED);
        if (!lower[0] || !lower[1])
            break;
        hash = hash_next(hash, &lower);
    }
    facts.maybe_in_upper |= has(word, hash, PATH_SCAFFOLD);
    return facts;
}

void filter_add_inode(struct run *run, uint64_t dev, uint64_t ino, enum inode_fact fact)
{
    uint64_t hash = hash_word(dev, ino);

    atomic_fetch_or(word_of(run, hash), bits_of(hash, fact));
}

bool filter_has_inode(struct run *run, uint64_t dev, uint64_t ino, enum inode_fact fact)
{
    uint64_t hash = hash_word(dev, ino);

    return has(atomic_load(word_of(run, hash)), hash, fact);
}

void filter_add_links(struct run *run)
{
    filter_of(run)->has_links = true;
}

void filter_add_device(struct run *run)
{
    filter_of(run)->spans_devices = true;
}

bool overlay_spans_devices(struct run *run)
{
    return filter_of(run)->spans_devices;
}

bool overlay_is_untouched(struct run *run, const char *lower)
{
    struct path_facts facts = filter_path(run, lower);

    return !facts.maybe_in_upper && !facts.maybe_marked && !filter_of(run)->has_links;
}
