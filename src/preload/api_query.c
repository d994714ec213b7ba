/* The C API's questions: findings, descriptors and paths. */
#include "preload/api.h"

#include "base/errors.h"
#include "base/path.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "check/check.h"
#include "fdtable/fdtable.h"
#include "namespace/names.h"
#include "namespace/resolve.h"
#include "report/kept.h"
#include "report/stack.h"

#include <string.h>

#define COPY(array, string) copy_string(TEXT_IN(array), string)

static void copy_string(struct text to, const char *string)
{
    text_add(&to, string);
}

/* A double close is held back until the thread's next call shows what it was. */
static void release_held_findings(const void *site)
{
    struct caller caller = preload_caller(site);

    check_release_held(&caller);
}

static void describe_finding(struct openshim_finding *finding, const struct kept_finding *kept)
{
    finding->rule = rule_get(kept->rule)->id;
    finding->level = level_name(kept->level);
    finding->count = kept->count;
    finding->flags = kept->flags;
    COPY(finding->call, kept->call);
    COPY(finding->message, kept->message);
    COPY(finding->path, kept->path);
    COPY(finding->origin.module, kept->module);
    finding->origin.offset = kept->offset;
}

EXPORT size_t openshim_findings(struct openshim_finding *findings, size_t room)
{
    size_t count;

    release_held_findings(CALL_SITE);
    count = kept_count();
    for (size_t i = 0; findings && i < count && i < room; i++)
        describe_finding(&findings[i], kept_get(i));
    return count;
}

EXPORT void openshim_clear_findings(void)
{
    release_held_findings(CALL_SITE);
    kept_clear();
}

static void describe_origin(struct openshim_origin *origin, const void *return_address)
{
    SCRATCH_SCOPE;
    struct stack *stack = return_address ? scratch_get(sizeof *stack) : NULL;

    origin->module[0] = '\0';
    origin->offset = 0;
    if (stack)
        stack_of_address(stack, return_address);
    if (stack && stack->count > 0) {
        COPY(origin->module, stack->names + stack->frames[0].module);
        origin->offset = stack->frames[0].offset;
    }
}

static void describe_descriptor(struct caller *caller, struct openshim_descriptor *descriptor,
                                int fd)
{
    SCRATCH_SCOPE;
    const struct fd_record *record = fdtable_find(fd);
    struct name name = {.virtual = text_in_scratch(PATH_ROOM)};
    char link[PROC_PATH_ROOM];
    int error = names_of_link(caller, caller->process, fd, path_of_fd(link, 0, fd), &name);

    descriptor->fd = fd;
    descriptor->flags = record->flags;
    COPY(descriptor->path, error ? record->path : name.virtual.data);
    describe_origin(&descriptor->origin, record->opened_at);
}

EXPORT size_t openshim_descriptors(struct openshim_descriptor *descriptors, size_t room)
{
    struct caller caller = preload_caller(CALL_SITE);
    size_t count = 0;

    for (int fd = fdtable_next_open(0); fd >= 0; fd = fdtable_next_open(fd + 1)) {
        if (!fd_is_live(fd))
            continue;
        if (descriptors && count < room)
            describe_descriptor(&caller, &descriptors[count], fd);
        count++;
    }
    return count;
}

static int find_host(struct caller *caller, const char *path, char *host, size_t size)
{
    struct lookup lookup = {.dirfd = AT_FDCWD, .path = path, .flags = LOOKUP_FOLLOW};
    struct resolved file;
    long length = probe_string(path, PATH_MAX);
    int error = length < 0 ? (int)length : resolve(caller, &lookup, &file);

    if (error)
        return error;
    if (file.hidden)
        return -ENOENT;
    if (!host || file.host.length >= size)
        return -ERANGE;
    memcpy(host, file.host.data, file.host.length + 1);
    return 0;
}

EXPORT int openshim_resolve(const char *path, char *host, size_t size, struct openshim_error *error)
{
    SCRATCH_SCOPE;
    struct caller caller = preload_caller(CALL_SITE);
    struct text message = api_message(error);
    int result = find_host(&caller, path, host, size);

    if (result < 0) {
        text_addf(&message, "cannot resolve the path: %s",
                  result == -ERANGE ? "its real name does not fit the buffer"
                                    : error_text(-result));
    }
    return (int)preload_result(result);
}
