#include "base/probe.h"

#include "base/sys.h"

#include <string.h>

HOT_DATA _Atomic uintptr_t probe_known_pages[PROBE_KNOWN_PAGES];

static bool trusting;

void probe_trust_all(void)
{
    trusting = true;
}

static bool page_readable(uintptr_t address)
{
    if (LIKELY(probe_page_is_known(address)))
        return true;
    /* The kernel reads the signal set before it refuses the invalid first argument. */
    if (address < PROBE_PAGE ||
        (!trusting && sys_call(SYS_rt_sigprocmask, -1, address & ~7UL, NULL, 8) == -EFAULT))
        return false;
    atomic_store_explicit(probe_slot(address), address | (PROBE_PAGE - 1), memory_order_relaxed);
    return true;
}

bool probe_readable(const void *address, size_t size)
{
    uintptr_t start = (uintptr_t)address;

    for (uintptr_t at = start; at - start < size; at = (at | (PROBE_PAGE - 1)) + 1)
        if (!page_readable(at))
            return false;
    return true;
}

HOT long probe_string(const char *string, size_t limit)
{
    for (size_t length = 0; length < limit;) {
        uintptr_t at = (uintptr_t)string + length;
        size_t room = PROBE_PAGE - at % PROBE_PAGE, found;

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
    uintptr_t first = (uintptr_t)address / PROBE_PAGE;

    for (size_t i = 0; i <= size / PROBE_PAGE && i < PROBE_KNOWN_PAGES; i++)
        atomic_store_explicit(&probe_known_pages[(first + i) % PROBE_KNOWN_PAGES], 0,
                              memory_order_relaxed);
}
