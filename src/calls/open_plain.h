/*
 * The commonest open is a local one that only reads, and that no rule, fault, limit, dialect or
 * trace has a part in. That leaves the reservation, the map by prefix and the record. Nothing is
 * held that a cancellation or a longjmp would have to give back: a reserved number corrects itself.
 *
 * The kernel's part of an open empties the processor's caches, so every hundred instructions here
 * add half a percent to it. Hence all this is inlined into the wrapper, and works on values that
 * can stay in registers: what is called out of line gets a copy of the caller.
 */
#ifndef OPENSHIM_CALLS_OPEN_PLAIN_H
#define OPENSHIM_CALLS_OPEN_PLAIN_H

#include "base/probe.h"
#include "calls/open.h"
#include "check/idle.h"
#include "fdtable/inline.h"
#include "namespace/cache.h"
#include "namespace/names.h"
#include "namespace/quick.h"

#define COPY_OF(caller) ((struct caller[]){*(caller)})

struct plain_open {
    const char *path;    /* for the kernel */
    const char *virtual; /* NULL if nothing is mapped; else `path` must have no symlink */
    size_t length;       /* of `virtual`, or 0 */
    int mount;
    uint64_t stamp;
    int reserved;
};

/*
 * probe_string() and quick_is_own_name() in one pass: the path's length, or else 0. That is also
 * the answer unless it lies on one page that is known to be readable, in whole aligned blocks.
 */
static ALWAYS_INLINE size_t open_measure_own_name(const char *path)
{
    size_t skipped = (uintptr_t)path % sizeof(arch_block);
    const char *at = path - skipped, *end = path;
    arch_block bytes;
    unsigned stops;

    if (UNLIKELY(!probe_page_is_known((uintptr_t)path) || *path != '/'))
        return 0;
    /* A stop is the path's end, or a slash or a dot that follows a slash. */
    bytes = *(const arch_block *)at;
    stops = (arch_block_bits(bytes == '/') >> skipped << 1 &
             arch_block_bits((bytes | 1) == '/') >> skipped) |
            arch_block_bits(bytes == 0) >> skipped;
    while (!stops) {
        end = at += sizeof bytes;
        if (UNLIKELY((uintptr_t)at % PROBE_PAGE == 0))
            return 0;
        stops = quick_find_pairs(at - 1) | arch_block_bits(*(const arch_block *)at == 0);
    }
    end += (unsigned)__builtin_ctz(stops);
    return LIKELY(!*end && end[-1] != '/') ? (size_t)(end - path) : 0;
}

/* Most paths can be their own virtual name, and need not be copied. */
static ALWAYS_INLINE bool open_map_plain(const struct caller *caller, struct open_request *request,
                                         struct plain_open *open)
{
    const struct config *config = caller->config;
    size_t length =
        UNLIKELY(config->hide_count || open_avoids_openat2) ? 0 : open_measure_own_name(open->path);
    struct place place;
    struct text host;

    if (UNLIKELY(!length)) {
        open->path = open_map_by_prefix(COPY_OF(caller), request, request->flags);
        open->virtual = request->virtual;
        open->mount = request->mount;
        open->stamp = request->stamp;
        return open->path != NULL;
    }
    if (UNLIKELY(request->flags & O_DIRECTORY))
        open->stamp = cache_stamp(caller);
    place = place_mount_of(config, open->path, length);
    open->virtual = open->path;
    open->length = length;
    open->mount = place.mount;
    if (place.mount == 0)
        return true;
    host = TEXT_IN(request->host_room);
    open->path = host.data;
    return quick_host_of(COPY_OF(caller), place, place_of_root(config).mount, open->virtual, &host);
}

/* True if no --fail rule counts this open. False if that is not quick to tell. */
bool open_escapes_faults(const struct config *config, const struct open_request *request);

/* False if the request is for open_begin(). */
static ALWAYS_INLINE bool open_begin_plain(const struct caller *caller,
                                           struct open_request *request, struct plain_open *open)
{
    const struct config *config = caller->config;

    *open = (struct plain_open){.path = request->path};
    if (UNLIKELY(config->dialect != DIALECT_LINUX || config->trace || config->max_fds >= 0 ||
                 request->is_openat2 || !caller_has_table(caller) ||
                 !check_is_idle_for_open(config, request->flags)))
        return false;
    if (UNLIKELY(config->fault_count) && !open_escapes_faults(config, request))
        return false;
    if (LIKELY(config->maps_paths) && UNLIKELY(!open_map_plain(caller, request, open))) {
        request->needs_walk = true;
        return false;
    }
    open->reserved = fdtable_reserve_inline();
    return true;
}

/* The rest of open_finish_plain() after a failure, or a standard descriptor. */
bool open_finish_unusual(struct caller *caller, struct open_request *request, long result);

/* False if nothing has been opened, and the request is for open_begin() after all. */
static ALWAYS_INLINE bool open_finish_plain(const struct caller *caller,
                                            struct open_request *request,
                                            const struct plain_open *open, long result)
{
    const char *name = open->virtual ? open->virtual : open->path;
    int fd = (int)result;
    struct fd_record *record;
    size_t length;

    if (UNLIKELY(result <= STDERR_FILENO)) {
        request->reserved = open->reserved + 1;
        if (open->virtual && !request->virtual)
            open_note_map(request, open->virtual, open->path, open->mount, open->stamp);
        return open_finish_unusual(COPY_OF(caller), request, result);
    }
    if (UNLIKELY(!names_already_has(caller->process, fd, open->mount)))
        names_remember(COPY_OF(caller), fd, open->mount);
    length = LIKELY(open->length) ? open->length : strlen(name);
    record = fdtable_opened_inline(open->reserved, fd, request->flags, name, length, caller->site);
    if (LIKELY(record && open->virtual)) {
        record->mount = (uint16_t)(open->mount + 1);
        if (UNLIKELY(open->stamp) && length < FD_PATH_ROOM)
            atomic_store_explicit(&record->stamp, open->stamp, memory_order_release);
    }
    return true;
}

#endif
