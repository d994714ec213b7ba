#include "base/exports.h"

#include <dlfcn.h>
#include <string.h>

enum {
    VERSION_HIDDEN = 0x8000
};

/* A Bloom filter, the buckets and the chains follow it. */
struct table_header {
    uint32_t bucket_count, first_symbol, filter_words, filter_shift;
};

HOT bool exports_read(const struct link_map *object, struct exports *exports)
{
    struct dl_find_object extent;

    *exports = (struct exports){.base = object->l_addr};
    if (_dl_find_object(object->l_ld, &extent) != 0)
        return false;
    for (const Elf64_Dyn *entry = object->l_ld; entry->d_tag != DT_NULL; entry++) {
        /* The loader has added the base to some entries, and to none in a read-only section. */
        const void *address = (const void *)entry->d_un.d_ptr;

        if (address < extent.dlfo_map_start || address >= extent.dlfo_map_end)
            address = (const void *)(exports->base + entry->d_un.d_ptr);
        if (entry->d_tag == DT_GNU_HASH)
            exports->table = address;
        else if (entry->d_tag == DT_SYMTAB)
            exports->symbols = address;
        else if (entry->d_tag == DT_STRTAB)
            exports->strings = address;
        else if (entry->d_tag == DT_VERSYM)
            exports->version_numbers = address;
        else if (entry->d_tag == DT_VERDEF)
            exports->versions = address;
    }
    return exports->table && exports->symbols && exports->strings;
}

static HOT uint32_t gnu_hash(const char *name)
{
    uint32_t hash = 5381;

    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    return hash;
}

/* The first symbol of that name whose index is above `after`, or 0. */
static HOT uint32_t find_symbol(const struct exports *exports, const char *name, uint32_t after)
{
    const struct table_header *header = (const void *)exports->table;
    const uint64_t *filter = (const void *)(header + 1);
    const uint32_t *buckets = (const void *)(filter + header->filter_words);
    const uint32_t *chains = buckets + header->bucket_count;
    uint32_t hash = gnu_hash(name), link = 0;

    if (!header->bucket_count)
        return 0;
    /* The lowest bit of a link ends its chain. */
    for (uint32_t at = buckets[hash % header->bucket_count]; at && !(link & 1); at++) {
        link = chains[at - header->first_symbol];
        if ((link | 1) == (hash | 1) && at > after &&
            strcmp(exports->strings + exports->symbols[at].st_name, name) == 0)
            return at;
    }
    return 0;
}

HOT bool exports_include(const struct exports *exports, const char *name)
{
    return find_symbol(exports, name, 0) != 0;
}

static HOT bool has_version(const struct exports *exports, uint32_t symbol, const char *version)
{
    unsigned number = exports->version_numbers ? exports->version_numbers[symbol] : 0;
    const Elf64_Verdef *each = exports->versions;
    const Elf64_Verdaux *name;

    if (!version)
        return !(number & VERSION_HIDDEN);
    while (each && each->vd_ndx != (number & ~VERSION_HIDDEN))
        each = each->vd_next ? (const void *)((const char *)each + each->vd_next) : NULL;
    if (!each)
        return false;
    name = (const void *)((const char *)each + each->vd_aux);
    return strcmp(exports->strings + name->vda_name, version) == 0;
}

HOT void *exports_function(const struct exports *exports, const char *name, const char *version)
{
    uint32_t at = 0;

    while ((at = find_symbol(exports, name, at)) != 0) {
        const Elf64_Sym *symbol = &exports->symbols[at];

        if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
            has_version(exports, at, version))
            return (void *)(exports->base + symbol->st_value);
    }
    return NULL;
}
