/* Reading a caller's pointers so that a bad one gives EFAULT, as the kernel would, not a crash. */
#ifndef OPENSHIM_BASE_PROBE_H
#define OPENSHIM_BASE_PROBE_H

#include "base/base.h"

bool probe_readable(const void *address, size_t size);
/* The length of a string: -EFAULT, or -ENAMETOOLONG if it has `limit` bytes or more. */
long probe_string(const char *string, size_t limit);
/* A page is proved readable once. Call this when a range is unmapped or protected. */
void probe_forget(const void *address, size_t size);

/* From now on, any pointer past the first page counts as readable. */
void probe_trust_all(void);

#endif
