/*
 * config/: the options, and their parser. Includes base/ and the name tables of check/ and
 * dialect/.
 *
 * A struct config holds no pointer and starts out zeroed, so all processes of a run map the same
 * one, and starting a process costs the same with one bind or thousands. All that a run with a few
 * mounts looks at lies on its first page: each further one costs a fault in every process, and a
 * TLB miss in every call.
 */
#ifndef OPENSHIM_CONFIG_CONFIG_H
#define OPENSHIM_CONFIG_CONFIG_H

#include "base/base.h"
#include "check/rules.h"
#include "dialect/dialect.h"

enum {
    CONFIG_MOUNT_OPTIONS = 10000, /* --bind, --ro-bind, --read-only, --tmp and --overlay */
    CONFIG_MOUNTS = 32768,        /* those, and the virtual parents that they need */
    CONFIG_NODES = 65536,
    CONFIG_BUCKETS = 16384,
    CONFIG_LAYERS = 16,
    CONFIG_HIDES = 1024,
    CONFIG_FAULTS = 256,
    CONFIG_SUPPRESSIONS = 10000,
    CONFIG_STRING_ROOM = 4 << 20,
    CONFIG_TEXT_ROOM = 96 << 10, /* below the kernel's limit for one environment string */
};

/* An offset into the config's heap. Zero is the empty string, and means "not given". */
typedef uint32_t config_string;

enum mount_kind {
    MOUNT_BIND,      /* mount 0 is the real root, bound on itself */
    MOUNT_READ_ONLY, /* a read-only view of whatever is there */
    MOUNT_TMP,
    MOUNT_OVERLAY,
    MOUNT_PARENT, /* a missing ancestor of a mount point: an empty, read-only directory */
};

struct mount {
    /* Both are canonical once placed, and change when the program renames an ancestor. */
    _Atomic config_string virtual, host;
    uint16_t hides_before; /* how many --hide options came earlier */
    uint8_t kind;
    uint8_t layer; /* 1 + an index into config.layers; 0 if not overlaid */
    bool read_only;
    bool directory;
    bool placed;
};

/* A mount point, or an ancestor of one. It goes by its offset in the heap; 0 means none. */
struct node {
    config_string name;
    uint32_t name_length;
    uint32_t path_length; /* the whole path lies in the heap, and ends where the name does */
    uint32_t parent, first_child, next_sibling, next_in_bucket;
    int32_t mount; /* NODE_ANCESTOR, or an index into config.mounts */
};
enum {
    NODE_ROOT = _Alignof(struct node), /* it comes first, after the empty string */
    NODE_ANCESTOR = -1
};

/* The heap holds strings, nodes and their buckets. It is in two pieces, of which one is small. */
enum {
    CONFIG_NEAR_HEAP = 2816,
    CONFIG_FAR_HEAP = CONFIG_STRING_ROOM + CONFIG_NODES * (sizeof(struct node) + NODE_ROOT) +
                      2 * CONFIG_BUCKETS * sizeof(uint32_t),
};

struct layer {
    config_string directory; /* LAYER, a real path */
    config_string lower;     /* the canonical real path that it covers */
};

struct hide {
    config_string pattern;
    uint32_t fixed_length; /* of the start that a matching path must have to the letter */
    bool placed;
};

struct fault {
    config_string spec;    /* as the user wrote it */
    config_string pattern; /* path=; 0 for any */
    int error;
    int flags;       /* flags=, other than the access mode */
    int access_mode; /* flags=; -1 for any */
    uint64_t nth, every;
    uint64_t site; /* site=: the hash of a stack, as `sweep` prints it; 0 for any */
    double chance; /* negative if not given */
    _Atomic uint64_t matched, failed;
};

struct suppression {
    config_string pattern;
    int rule; /* -1 for all */
};

struct config {
    bool maps_paths;    /* there is a mount or a --hide */
    bool guards_writes; /* a mount is read-only or overlaid */
    bool way_barred;    /* the run has taken search permission from a directory above a mount */
    bool trace;
    bool trace_stacks; /* `open` records carry their stack */
    bool quiet;
    bool enforce;
    bool no_supervisor;
    bool overlay_binds; /* binds whose HOST is overlaid write to that layer too */
    bool seeded;
    uint8_t dialect;
    uint8_t levels[RULE_COUNT];
    bool level_given[RULE_COUNT];
    int max_fds;        /* -1 for no limit */
    int error_exitcode; /* -1 if not given */
    uint64_t seed;
    uint64_t token; /* of its run, if it has a segment of its own: segment ids are reused */
    _Atomic uint64_t usual_loader; /* a hash of a stamp and a path that no mount touched then */
    _Atomic uint64_t usual_programs[8]; /* the same for ELF files that need no other loader */
    config_string report, log, chdir;
    config_string scratch; /* the real folder that holds --tmp mounts and virtual parents */

    uint32_t mount_options, mount_count;
    _Atomic uint32_t trunk; /* the deepest node that all mount points but / are at or below */
    uint32_t buckets, bucket_mask; /* a hash table of nodes, in the heap */
    uint32_t mounts_built;         /* how many of them namespace_build() has dealt with */
    uint32_t layer_count, hide_count, fault_count, suppression_count;
    _Atomic uint32_t node_count, strings_used, heap_end;
    uint32_t text_length;
    bool text_cut;

    struct layer layers[CONFIG_LAYERS];
    _Alignas(struct node) char near_heap[CONFIG_NEAR_HEAP];
    struct mount mounts[CONFIG_MOUNTS];
    struct hide hides[CONFIG_HIDES];
    struct fault faults[CONFIG_FAULTS];
    struct suppression suppressions[CONFIG_SUPPRESSIONS];
    /* The options again, with absolute paths, for a process that cannot reach this memory. */
    char text[CONFIG_TEXT_ROOM];
    char far_heap[CONFIG_FAR_HEAP];
};

/* Sets the defaults in zeroed memory. */
void config_init(struct config *config);
/* Also sets the levels of the rules that no --rule has named. */
void config_set_dialect(struct config *config, enum dialect_id dialect);
/* Appends an option to config->text. */
void config_record(struct config *config, const char *name, int count,
                   const char *const *arguments);
/* Copies the parts in use into zeroed memory. */
void config_copy(struct config *to, const struct config *from);
/* Stores a string. Returns 0 when the room is used up. */
config_string config_store(struct config *config, const char *string);

/* Zeroed room in the heap. The limits on strings, nodes and buckets see to it that there is some.
 */
uint32_t config_allocate(struct config *config, size_t size, size_t alignment);

static inline void *config_at(const struct config *config, uint32_t offset)
{
    return (char *)config + offsetof(struct config, near_heap) + offset;
}

static inline const char *config_get(const struct config *config, config_string string)
{
    return config_at(config, string);
}

static inline struct node *config_node(const struct config *config, uint32_t node)
{
    return config_at(config, node);
}

#endif
