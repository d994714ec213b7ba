/* Reading a caller's pointers so that a bad one gives EFAULT, as the kernel would, not a crash. */
#ifndef OPENSHIM_BASE_PROBE_H
#define OPENSHIM_BASE_PROBE_H

#include "base/base.h"

enum {
    PROBE_PAGE = 4096,
    PROBE_KNOWN_PAGES = 128
};

/* Each holds the address of a readable page's last byte, so that zero is no page. */
OWN_EXTERN _Atomic uintptr_t probe_known_pages[PROBE_KNOWN_PAGES];

static inline _Atomic uintptr_t *probe_slot(uintptr_t address)
{
    return &probe_known_pages[address / PROBE_PAGE % PROBE_KNOWN_PAGES];
}

static inline bool probe_page_is_known(uintptr_t address)
{
    return atomic_load_explicit(probe_slot(address), memory_order_relaxed) ==
           (address | (PROBE_PAGE - 1));
}

bool probe_readable(const void *address, size_t size);
/* The length of a string: -EFAULT, or -ENAMETOOLONG if it has `limit` bytes or more. */
long probe_string(const char *string, size_t limit);
/* A page is proved readable once. Call this when a range is unmapped or protected. */
void probe_forget(const void *address, size_t size);

/* From now on, any pointer past the first page counts as readable. */
void probe_trust_all(void);

#endif
