/*
 * Reading what a loaded object exports. Unlike dlsym(), this takes no lock, allocates nothing and
 * leaves dlerror() alone.
 */
#ifndef OPENSHIM_BASE_EXPORTS_H
#define OPENSHIM_BASE_EXPORTS_H

#include "base/base.h"

#include <link.h>

struct exports {
    uintptr_t base;
    const uint32_t *table; /* DT_GNU_HASH */
    const Elf64_Sym *symbols;
    const char *strings;
    const Elf64_Versym *version_numbers; /* this and the next are NULL if it has no versions */
    const Elf64_Verdef *versions;
};

/* False if the object has no GNU hash table. */
bool exports_read(const struct link_map *object, struct exports *exports);
/* In any version, and as any kind of symbol. */
bool exports_include(const struct exports *exports, const char *name);
/*
 * The function of that version, or of the default one for NULL. NULL if there is none, or if it
 * takes the loader to find its address.
 */
void *exports_function(const struct exports *exports, const char *name, const char *version);

#endif
