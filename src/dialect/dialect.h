/* dialect/: flag names, and a table of data for each system's open(). Includes base/ alone. */
#ifndef OPENSHIM_DIALECT_DIALECT_H
#define OPENSHIM_DIALECT_DIALECT_H

#include "base/text.h"

enum dialect_id {
    DIALECT_LINUX,
    DIALECT_POSIX,
    DIALECT_NETBSD,
    DIALECT_43BSD,
    DIALECT_COUNT
};

/* "linux", "posix", "netbsd", "4.3bsd" */
const char *dialect_name(enum dialect_id id);
/* The flag bits that the system assigns itself, its access modes included. */
int dialect_own_flags(enum dialect_id id);
/* The descriptor number from which its opens give EMFILE; 0 if only the rlimit counts. */
int dialect_descriptor_limit(enum dialect_id id);

/* Appends flags by name, as "O_WRONLY|O_CREAT|0x4". It knows the names of every dialect. */
void flags_add_names(struct text *text, int flags);
/* The value of one name such as "O_CREAT". False if no dialect has it. */
bool flag_by_name(const char *name, int *value);
/* Every name in turn, then NULL. */
const char *flag_name_at(size_t index);

#endif
