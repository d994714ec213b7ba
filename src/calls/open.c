/* The path of one open, from its checks to its record. */
#include "calls/open.h"

#include "base/probe.h"
#include "base/scratch.h"
#include "calls/call.h"
#include "calls/emulate.h"
#include "calls/open_plain.h"
#include "check/check.h"
#include "fault/fault.h"
#include "namespace/names.h"
#include "namespace/resolve.h"
#include "report/report.h"

#include <unistd.h>

/* The name that --fail matches: absolute and tidy, with symlinks as the program spelled them. */
static const char *spelled_name(struct caller *caller, struct open_request *request)
{
    long length = probe_string(request->path, PATH_MAX);
    struct name name = {.virtual = TEXT_IN(request->virtual_room)};
    struct resolved file;

    if (length <= 0 || run_path_is_marked(caller->run, request->path))
        return NULL;
    if (quick_is_own_name(request->path, length))
        return request->path;
    if (strstr(request->path, "..") &&
        resolve(caller,
                &(struct lookup){
                    .dirfd = request->dirfd, .path = request->path, .flags = LOOKUP_MISSING},
                &file) == 0)
        return file.virtual.data;
    for (int attempt = 0; attempt < 2; attempt++) {
        int error = request->path[0] == '/' ? 0 : names_lookup(caller, request->dirfd, &name);

        path_push_tidy(&name.virtual, request->path);
        if (!error && !name.virtual.cut)
            return name.virtual.data;
        name.virtual = text_in_scratch(PATH_ROOM);
    }
    return NULL;
}

static int inject_fault(struct caller *caller, struct open_request *request)
{
    int error;

    if (!fault_needs_name(caller->config, request->flags) || caller_in_loader(caller))
        return 0;
    request->virtual = spelled_name(caller, request);
    error = fault_inject(caller, request);
    if (!error)
        request->virtual = NULL;
    return error;
}

HOT bool open_escapes_faults(const struct config *config, const struct open_request *request)
{
    return !fault_needs_name(config, request->flags) ||
           (quick_is_own_name(request->path, probe_string(request->path, PATH_MAX)) &&
            !fault_may_count(config, request->flags, request->path));
}

static int lowest_free(struct caller *caller, int limit)
{
    int fd = 0;

    if (!caller_is_local(caller))
        return caller->ops->lowest_free_fd(caller);
    while (fd < limit && fd_is_live(fd))
        fd++;
    return fd;
}

/* Takes the lowest free descriptor now, so that a limit is met before anything is created. */
static int reserve(struct caller *caller, struct open_request *request, bool emulated)
{
    int limit = caller->config->max_fds,
        dialects = emulated ? dialect_descriptor_limit(caller->config->dialect) : 0;
    bool dialect_limits = dialects && (limit < 0 || dialects < limit);
    int fd;

    if (dialect_limits)
        limit = dialects;
    if (caller_has_table(caller)) {
        fd = fdtable_reserve(limit);
        request->reserved = fd < 0 ? 0 : fd + 1;
    } else {
        fd = limit < 0 || caller_in_loader(caller) || lowest_free(caller, limit) < limit ? 0
                                                                                         : -EMFILE;
    }
    if (fd == -EMFILE && dialect_limits)
        emulate_limit_reached(caller, request);
    return fd == -EMFILE ? fd : 0;
}

void open_abandon(struct open_request *request)
{
    if (request->reserved)
        fdtable_settle(request->reserved - 1, -ECANCELED);
    request->reserved = 0;
}

static ALWAYS_INLINE void settle(struct caller *caller, struct open_request *request)
{
    int fd = (int)request->result;
    struct fd_record *record;

    if (request->reserved)
        fdtable_settle(request->reserved - 1, request->result);
    request->reserved = 0;
    if (request->result < 0 || !caller_is_local(caller))
        return;
    if (caller->process)
        names_remember(caller, fd, request->mount);
    record = caller_has_table(caller)
                 ? fdtable_opened(fd, request->flags,
                                  request->virtual ? request->virtual : request->path, caller->site)
                 : NULL;
    if (!record)
        return;
    if (request->virtual)
        record->mount = (uint16_t)(request->mount + 1);
    if (request->stamp && request->virtual && request->canonical &&
        strlen(request->virtual) < FD_PATH_ROOM)
        atomic_store_explicit(&record->stamp, request->stamp, memory_order_release);
    record->emulated = request->emulated;
}

HOT long open_begin(struct caller *caller, struct open_request *request,
                    struct open_attempt *attempt)
{
    const struct config *config = caller->config;
    int error;

    attempt->check = (struct open_check){.stat = call_stat};
    attempt->emulated = UNLIKELY(config->dialect != DIALECT_LINUX) && !caller_in_loader(caller);
    attempt->open.by_prefix = attempt->open.is_special = attempt->open.use_openat2 = false;
    attempt->open.stale_error = 0;
    request->watched |= config->trace;

    error = check_before_open(caller, request, &attempt->check);
    if (!error && UNLIKELY(config->fault_count))
        error = inject_fault(caller, request);
    if (!error)
        error = reserve(caller, request, attempt->emulated);
    if (error)
        return error;
    if (attempt->emulated)
        return emulate_open(caller, request, attempt->check.broken);
    return open_map(caller, request, request->flags, request->mode, attempt);
}

HOT long open_finish(struct caller *caller, struct open_request *request,
                     struct open_attempt *attempt, long result)
{
    if (UNLIKELY(result < 0))
        result = open_confirm(caller, request, attempt, result);
    if (result == CALL_CONTINUE)
        return result;
    request->result = result;
    settle(caller, request);
    check_after_open(caller, request, &attempt->check);
    /* Stacks are asked for to find where a fault can go, and none reaches the loader. */
    if (UNLIKELY(caller->config->trace) &&
        !(caller->config->trace_stacks && caller_in_loader(caller)))
        report_open(caller, request);
    return result;
}

HOT bool open_finish_unusual(struct caller *caller, struct open_request *request, long result)
{
    SCRATCH_SCOPE;

    request->result = result;
    settle(caller, request);
    request->needs_walk = request->virtual && (result == -ELOOP || open_refused_openat2(result));
    if (!request->needs_walk)
        check_after_open(caller, request, &(struct open_check){.stat = call_stat});
    return !request->needs_walk;
}

long open_call(struct caller *caller, struct open_request *request)
{
    struct open_attempt attempt;
    long result = open_begin(caller, request, &attempt);

    if (result == OPEN_READY)
        result = caller->ops->open(caller, &attempt.open);
    return open_finish(caller, request, &attempt, result);
}
