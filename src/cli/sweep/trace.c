#include "cli/sweep/trace.h"

#include "base/hash.h"
#include "base/path.h"
#include "cli/cli.h"

#include <fcntl.h>
#include <search.h>
#include <stdlib.h>

/* The last open that returned a number in a process. */
struct descriptor {
    uint64_t key;
    struct trace_site *site;
    uint64_t names[2]; /* hashes of its last component, as spelt and as resolved */
    bool before_fault;
};

/* Both kinds of node start with their key. */
static int compare_keys(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;

    return (left > right) - (left < right);
}

static void *find_node(void *const *tree, uint64_t key)
{
    void **found = tfind(&key, tree, compare_keys);

    return found ? *found : NULL;
}

static void *get_node(void **tree, uint64_t key, size_t size)
{
    uint64_t *node = find_node(tree, key);

    if (!node) {
        node = cli_need(calloc(1, size));
        *node = key;
        cli_need(tsearch(node, tree, compare_keys));
    }
    return node;
}

const struct trace_site *trace_find_site(const struct trace *trace, uint64_t hash)
{
    return find_node(&trace->sites, hash);
}

const char *trace_name(const struct record *open)
{
    return open->virtual ? open->virtual : open->path ? open->path : "";
}

bool trace_writes(const struct record *open)
{
    return (open->flag_bits & O_ACCMODE) != O_RDONLY && !(open->flag_bits & O_PATH);
}

static uint64_t descriptor_key(const struct record *record)
{
    return (uint64_t)record->pid << 32 | (uint32_t)record->result;
}

static uint64_t hash_name(const char *path)
{
    return hash_string(0, path ? path_last(path) : "");
}

static void append(struct trace_record **list, const struct record *record, struct trace_site *site)
{
    while (*list)
        list = &(*list)->next;
    *list = cli_need(malloc(sizeof **list));
    **list = (struct trace_record){.record = record_copy(record), .site = site};
}

static bool is_same_path(const struct record *a, const struct record *b)
{
    return a->path && b->path && strcmp(a->path, b->path) == 0;
}

static struct trace_site *site_of(struct trace *trace, const struct record *call)
{
    struct trace_site *site = get_node(&trace->sites, call->site, sizeof *site);

    if (!site->first && call->stacks[STACK_CALL].count > 0)
        site->first = record_copy(call);
    return site;
}

static void take_open(struct trace *trace, const struct record *open)
{
    struct trace_site *site = site_of(trace, open);
    struct descriptor *descriptor;

    site->opens++;
    if (!open->has_result || open->result < 0)
        return;
    descriptor = get_node(&trace->descriptors, descriptor_key(open), sizeof *descriptor);
    descriptor->site = site;
    descriptor->names[0] = hash_name(open->path);
    descriptor->names[1] = hash_name(open->virtual);
    descriptor->before_fault = !trace->fault;
    if (trace->fault && trace->fault->pid == open->pid) {
        trace->opened_more = true;
        trace->wrote_same_file |= trace_writes(open) && is_same_path(open, trace->fault);
    }
    if (trace->opened)
        trace->opened(open, site, trace->context);
}

/* The open behind the descriptor of a `closed` or `left-open` record, or NULL. */
static const struct descriptor *find_descriptor(struct trace *trace, const struct record *record)
{
    struct descriptor *descriptor = find_node(&trace->descriptors, descriptor_key(record));
    uint64_t name = hash_name(record->path);

    /* With another name it is a duplicate, on a number that the open had before. */
    if (descriptor && name != descriptor->names[0] && name != descriptor->names[1])
        return NULL;
    return descriptor;
}

static void take_closed(struct trace *trace, const struct record *close)
{
    const struct descriptor *descriptor = find_descriptor(trace, close);
    struct trace_site *closer = site_of(trace, close);

    if (descriptor && !descriptor->site->closer)
        descriptor->site->closer = closer;
}

static void take_left_open(struct trace *trace, const struct record *left)
{
    const struct descriptor *descriptor = find_descriptor(trace, left);

    if (!descriptor)
        return;
    descriptor->site->left_open++;
    if (trace->fault && trace->fault->pid == left->pid && descriptor->before_fault)
        append(&trace->survivors, left, descriptor->site);
}

static void take_record(struct record *record, void *context)
{
    struct trace *trace = context;

    if (record->type == RECORD_OPEN && record->site)
        take_open(trace, record);
    else if (record->type == RECORD_CLOSED && record->site)
        take_closed(trace, record);
    else if (record->type == RECORD_LEFT_OPEN)
        take_left_open(trace, record);
    else if (record->type == RECORD_FINDING && record->rule)
        append(&trace->findings, record, NULL);
    else if (record->type == RECORD_FAULT && !trace->fault && trace->fault_rule && record->fault &&
             strcmp(record->fault, trace->fault_rule) == 0)
        trace->fault = record_copy(record);
}

void trace_read(struct trace *trace, const char *path)
{
    if (!records_read(path, &(struct record_reader){.record = take_record, .context = trace}))
        exit(EXIT_OPENSHIM);
}

static void free_site(void *node)
{
    struct trace_site *site = node;

    if (site->first)
        record_free(site->first);
    free(site);
}

static void free_list(struct trace_record *list)
{
    for (struct trace_record *next; list; list = next) {
        next = list->next;
        record_free(list->record);
        free(list);
    }
}

void trace_free(struct trace *trace)
{
    if (trace->fault)
        record_free(trace->fault);
    free_list(trace->survivors);
    free_list(trace->findings);
    tdestroy(trace->sites, free_site);
    tdestroy(trace->descriptors, free);
}
