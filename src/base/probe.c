#include "base/probe.h"

#include "base/sys.h"

#include <string.h>

enum {
    PAGE = 4096,
    KNOWN_PAGES = 128
};

/* Each holds the address of a readable page's last byte, so that zero is no page. */
static HOT_DATA _Atomic uintptr_t known[KNOWN_PAGES];

static bool trusting;

void probe_trust_all(void)
{
    trusting = true;
}

static bool page_readable(uintptr_t address)
{
    _Atomic uintptr_t *slot = &known[address / PAGE % KNOWN_PAGES];
    uintptr_t last = address | (PAGE - 1);

    if (LIKELY(atomic_load_explicit(slot, memory_order_relaxed) == last))
        return true;
    /* The kernel reads the signal set before it refuses the invalid first argument. */
    if (address < PAGE ||
        (!trusting && sys_call(SYS_rt_sigprocmask, -1, address & ~7UL, NULL, 8) == -EFAULT))
        return false;
    atomic_store_explicit(slot, last, memory_order_relaxed);
    return true;
}

bool probe_readable(const void *address, size_t size)
{
    uintptr_t start = (uintptr_t)address;

    for (uintptr_t at = start; at - start < size; at = (at | (PAGE - 1)) + 1)
        if (!page_readable(at))
            return false;
    return true;
}

HOTTEST long probe_string(const char *string, size_t limit)
{
    for (size_t length = 0; length < limit;) {
        uintptr_t at = (uintptr_t)string + length;
        size_t room = PAGE - at % PAGE, found;

        if (!page_readable(at))
            return -EFAULT;
        found = strnlen(string + length, room);
        length += found;
        if (found < room && length < limit)
            return (long)length;
    }
    return -ENAMETOOLONG;
}

void probe_forget(const void *address, size_t size)
{
    uintptr_t first = (uintptr_t)address / PAGE;

    for (size_t i = 0; i <= size / PAGE && i < KNOWN_PAGES; i++)
        atomic_store_explicit(&known[(first + i) % KNOWN_PAGES], 0, memory_order_relaxed);
}
