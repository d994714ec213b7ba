/* dialect/: flag names, and a table of data for each system's open(). Includes base/ alone. */
#ifndef OPENSHIM_DIALECT_DIALECT_H
#define OPENSHIM_DIALECT_DIALECT_H

#include "base/text.h"

#include <openshim/fcntl.h>

enum dialect_id {
    DIALECT_LINUX,
    DIALECT_POSIX,
    DIALECT_NETBSD,
    DIALECT_43BSD,
    DIALECT_COUNT
};

#define FLAGS_LOCKS (OPENSHIM_O_SHLOCK | OPENSHIM_O_EXLOCK)
/* The bits that <openshim/fcntl.h> adds. The kernel never sees one that a dialect has. */
#define FLAGS_EMULATED                                                                 \
    (OPENSHIM_O_EXEC | OPENSHIM_O_CLOFORK | OPENSHIM_O_NOSIGPIPE | OPENSHIM_O_ALT_IO | \
     OPENSHIM_O_REGULAR | FLAGS_LOCKS)

/* Flags that a system may refuse with EINVAL, whatever the path. */
enum refusal {
    REFUSE_NOTHING,
    REFUSE_UNKNOWN_FLAGS,
    REFUSE_ACCESS_MODE_3,
    REFUSE_EXEC_WITH_MODE,
    REFUSE_READONLY_TRUNCATE,
    REFUSE_EXCL_WITHOUT_CREATE,
    REFUSE_CREATE_DIRECTORY,
    REFUSE_COUNT
};

struct dialect {
    char name[8];
    char system[8]; /* as a sentence names it */
    int flags;
    bool refuses[REFUSE_COUNT];

    /* Limits. */
    int longest_path;
    int symlinks;
    int descriptors; /* 0 if only the rlimit counts */

    /* Paths and kinds of file. */
    int nofollow_error;
    int socket_error;
    bool ascii_paths;
    bool empty_path_is_cwd;
    bool create_opens_directory; /* O_RDONLY with O_CREAT */
    bool refuses_fifo_readwrite;

    /* New files. */
    bool parents_group;
    bool clears_sticky;

    /* The descriptor. */
    bool exec_reads; /* O_EXEC also reads, and opens a directory */
    bool drops_nonblock;
    bool drops_async;
    bool never_ctty;
    bool direct_is_advice;
};

const struct dialect *dialect_get(enum dialect_id id);
/* "linux", "posix", "netbsd", "4.3bsd" */
const char *dialect_name(enum dialect_id id);
/* The flag bits that the system assigns itself, its access modes included. */
int dialect_own_flags(enum dialect_id id);
/* The descriptor number from which its opens give EMFILE; 0 if only the rlimit counts. */
int dialect_descriptor_limit(enum dialect_id id);

enum refusal dialect_refusal(const struct dialect *dialect, int flags);
/* What is refused, as a phrase: "O_TRUNC without write access". */
const char *refusal_text(enum refusal refusal);
/* Appends what the system does with these flags that Linux would not: whole lines, or nothing. */
void dialect_describe(struct text *text, enum dialect_id id, int flags);

/* Appends flags by name, as "O_WRONLY|O_CREAT|0x4". It knows the names of every dialect. */
void flags_add_names(struct text *text, int flags);
/* The same for some bits, such as a mask: no O_RDONLY is implied. */
void flags_add_bits(struct text *text, int bits);
/* The value of one name such as "O_CREAT". False if no dialect has it. */
bool flag_by_name(const char *name, int *value);
/* Every name in turn, then NULL. */
const char *flag_name_at(size_t index);
/* What a name asks for, as a phrase; NULL if no dialect has it. */
const char *flag_meaning(const char *name);

#endif
