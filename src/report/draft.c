#include "report/draft.h"

#include "base/errors.h"
#include "base/path.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "namespace/names.h"
#include "report/output.h"

#include <string.h>

enum {
    OVERLONG_PATH_SHOWN = 64
};

struct draft *draft_new(void)
{
    struct draft *draft = scratch_get(sizeof *draft);

    if (!draft)
        return NULL;
    memset(draft, 0, offsetof(struct draft, stacks));
    for (size_t i = 0; i < DRAFT_STACKS; i++)
        stack_clear(&draft->stacks[i]);
    return draft;
}

/* Only the parts in use, so that pages of shared memory stay untouched. */
void draft_copy(struct draft *to, const struct draft *from)
{
    memcpy(to, from, offsetof(struct draft, stacks));
    for (size_t i = 0; i < DRAFT_STACKS; i++)
        memcpy(&to->stacks[i], &from->stacks[i],
               offsetof(struct stack, names) + from->stacks[i].names_used);
    memcpy(to->strings, from->strings, from->used);
}

void draft_unwind(struct draft *draft, struct caller *caller)
{
    if (!draft->unwound && caller->ops->unwind)
        caller->ops->unwind(caller, &draft->stacks[STACK_CALL], STACK_FRAMES);
    draft->unwound = true;
}

void draft_locate(struct draft *draft, struct caller *caller, const struct finding *finding)
{
    if (finding->at_open_site) {
        stack_of_address(&draft->stacks[STACK_CALL], finding->opened_at);
        draft->unwound = true;
    } else if (caller_is_local(caller)) {
        stack_of_address(&draft->stacks[STACK_CALL], caller->site);
        stack_of_address(&draft->stacks[STACK_OPENED], finding->opened_at);
    } else {
        draft_unwind(draft, caller);
    }
    stack_of_address(&draft->stacks[STACK_CLOSED], finding->closed_at);
}

const char *draft_string(const struct draft *draft, enum draft_string which)
{
    return draft->starts[which] ? draft->strings + draft->starts[which] : NULL;
}

/* A string is built in the room that is left, and then ended. */
static struct text begin_string(struct draft *draft)
{
    return text_in(draft->strings + draft->used, DRAFT_ROOM - draft->used);
}

static void end_string(struct draft *draft, enum draft_string which, const struct text *text)
{
    if (text->length + 1 < text->capacity) {
        draft->starts[which] = draft->used;
        draft->used += text->length + 1;
    }
}

static void set_string(struct draft *draft, enum draft_string which, const char *string)
{
    struct text text = begin_string(draft);

    if (string) {
        text_add(&text, string);
        end_string(draft, which, &text);
    }
}

const char *finding_path(const struct finding *finding)
{
    const char *path = finding->request ? finding->request->path : finding->path;

    return probe_string(path, PATH_MAX) >= 0 ? path : NULL;
}

static void describe_process(struct draft *draft, const struct caller *caller)
{
    const char *name = caller_is_local(caller) ? program_invocation_name : NULL;
    char buffer[PROC_PATH_ROOM];
    struct text link = TEXT_IN(buffer), program = begin_string(draft);

    draft->pid = caller_is_local(caller) ? sys_getpid() : caller->pid;
    if (probe_string(name, PATH_MAX) > 0) {
        text_add(&program, name);
    } else {
        text_addf(&link, "/proc/%d/exe", caller->tid ? caller->tid : draft->pid);
        path_read_proc_link(link.data, &program);
        image_trim_deleted(program.data);
    }
    end_string(draft, DRAFT_PROGRAM, &program);
}

static void add_path_argument(struct text *shown, const char *path)
{
    long length = probe_string(path, PATH_MAX);
    char start[OVERLONG_PATH_SHOWN + 1] = "";

    if (length == -EFAULT) {
        text_addf(shown, path ? "0x%lx" : "NULL", (unsigned long)path);
        return;
    }
    text_add_char(shown, '"');
    text_add_escaped(shown, length >= 0 ? path : memcpy(start, path, OVERLONG_PATH_SHOWN));
    text_add(shown, length >= 0 ? "\"" : "\"...");
}

static void add_result(struct text *shown, long result)
{
    const char *name = result < 0 ? error_name((int)-result) : NULL;

    if (result >= 0)
        text_addf(shown, " = %ld", result);
    else if (name)
        text_addf(shown, " = -1 %s", name);
    else
        text_addf(shown, " = -1 errno %ld", -result);
}

static void show_open(struct draft *draft, const struct open_request *request)
{
    struct text shown = begin_string(draft);

    text_addf(&shown, "%s(", request->call);
    if (request->dirfd != AT_FDCWD)
        text_addf(&shown, "%d, ", request->dirfd);
    else if (strstr(request->call, "openat"))
        text_add(&shown, "AT_FDCWD, ");
    add_path_argument(&shown, request->path);
    if (strncmp(request->call, "creat", strlen("creat")) != 0) {
        text_add(&shown, ", ");
        flags_add_names(&shown, request->flags);
        if (request->high_flags)
            text_addf(&shown, "|0x%x00000000", request->high_flags);
    }
    if (flags_take_mode(request->flags) && !request->mode_missing)
        text_addf(&shown, ", 0%03o", request->mode);
    text_add_char(&shown, ')');
    if (draft->has_result)
        add_result(&shown, draft->result);
    end_string(draft, DRAFT_SHOWN, &shown);
}

static void describe_open(struct draft *draft, struct caller *caller, const struct finding *finding)
{
    const struct open_request *request = finding->request;

    draft->has_result = !finding->before_call && request->result != CALL_CONTINUE;
    draft->result = request->result;
    /* The supervisor holds the file under a number of its own. */
    if (draft->has_result && draft->result >= 0 && !caller_is_local(caller))
        draft->result = caller->ops->lowest_free_fd(caller);
    show_open(draft, request);
}

/* For a path that nothing had to resolve. */
static void make_absolute(struct draft *draft, enum draft_string which, struct caller *caller,
                          int dirfd, const char *path)
{
    struct name name = {.virtual = begin_string(draft)};

    if (*path != '/' && names_lookup(caller, dirfd, &name) < 0)
        return;
    path_push_tidy(&name.virtual, path);
    end_string(draft, which, &name.virtual);
}

/* Its path was relative to a directory that is not remembered, so only the kernel can tell. */
static void name_descriptor(struct draft *draft, struct caller *caller, int fd)
{
    struct name name = {.virtual = begin_string(draft)};
    char link[PROC_PATH_ROOM];

    if (fd >= 0 && names_of_link(caller, caller->process, fd, path_of_fd(link, 0, fd), &name) == 0)
        end_string(draft, DRAFT_VIRTUAL, &name.virtual);
}

static void describe_paths(struct draft *draft, struct caller *caller,
                           const struct finding *finding)
{
    const struct open_request *request = finding->request;
    const char *path = finding_path(finding);

    if (request && request->virtual) {
        set_string(draft, DRAFT_VIRTUAL, request->virtual);
    } else if (path && *path && (request || *path == '/')) {
        make_absolute(draft, DRAFT_VIRTUAL, caller, request ? request->dirfd : AT_FDCWD, path);
    } else if (path && *path) {
        make_absolute(draft, DRAFT_GUESSED, caller, AT_FDCWD, path);
        name_descriptor(draft, caller, finding->open_fd - 1);
    }
    if (request && request->host && *request->host == '/')
        set_string(draft, DRAFT_HOST, request->host);
    else if (!caller->config->maps_paths)
        draft->starts[DRAFT_HOST] = draft->starts[DRAFT_VIRTUAL];
}

void draft_describe(struct draft *draft, struct caller *caller, const struct finding *finding)
{
    const struct open_request *request;
    struct text flags;

    if (draft->described)
        return;
    request = finding->request;
    draft->described = true;
    draft->used = 1;
    draft->flags = request ? request->flags : finding->flags;
    describe_process(draft, caller);
    set_string(draft, DRAFT_CALL, finding->call || !request ? finding->call : request->call);
    set_string(draft, DRAFT_PATH, finding_path(finding));
    if (request || finding->path) {
        flags = begin_string(draft);
        flags_add_names(&flags, draft->flags);
        end_string(draft, DRAFT_FLAGS, &flags);
    }
    if (request)
        describe_open(draft, caller, finding);
    else
        set_string(draft, DRAFT_SHOWN, finding->shown);
    set_string(draft, DRAFT_MESSAGE, finding->message);
    set_string(draft, DRAFT_WHY, finding->why);
    set_string(draft, DRAFT_FIX, finding->fix);
    describe_paths(draft, caller, finding);
}

struct record_frame stack_view_frame(const struct stack *stack, size_t index)
{
    const struct frame *frame = &stack->frames[index];
    const char *build_id = stack->names + frame->build_id;

    return (struct record_frame){.module = stack->names + frame->module,
                                 .build_id = *build_id ? build_id : NULL,
                                 .offset = frame->offset};
}

static void view_stack(struct record_stack *view, const struct stack *stack)
{
    for (view->count = 0; view->count < stack->count; view->count++)
        view->frames[view->count] = stack_view_frame(stack, view->count);
}

struct record *draft_record(const struct draft *draft, enum record_type type)
{
    struct record *record = scratch_get(sizeof *record);

    if (!record)
        return NULL;
    record_init(record, type);
    record->pid = draft->pid;
    record->has_result = draft->has_result;
    record->result = draft->result;
    record->flag_bits = draft->flags;
    record->program = draft_string(draft, DRAFT_PROGRAM);
    record->call = draft_string(draft, DRAFT_CALL);
    record->path = draft_string(draft, DRAFT_PATH);
    record->flags = draft_string(draft, DRAFT_FLAGS);
    record->virtual = draft_string(draft, DRAFT_VIRTUAL);
    record->host = draft_string(draft, DRAFT_HOST);
    record->shown = draft_string(draft, DRAFT_SHOWN);
    record->message = draft_string(draft, DRAFT_MESSAGE);
    record->why = draft_string(draft, DRAFT_WHY);
    record->fix = draft_string(draft, DRAFT_FIX);
    if (type == RECORD_FINDING)
        record_set_rule(record, draft->sighting.rule, draft->sighting.level);
    for (size_t i = 0; i < DRAFT_STACKS; i++)
        view_stack(&record->stacks[i], &draft->stacks[i]);
    return record;
}

struct naming {
    const struct record_frame *frames;
    size_t count;
    char names[][FUNCTION_ROOM];
};

static int read_names(void *data)
{
    struct naming *naming = data;

    for (size_t i = 0; i < naming->count; i++) {
        const struct record_frame *frame = &naming->frames[i];
        struct elf_file elf;

        if (elf_file_open(&elf, frame->module, frame->build_id) == -EMFILE)
            return -EMFILE;
        elf_file_function(&elf, frame->offset, naming->names[i]);
        elf_file_close(&elf);
    }
    return 0;
}

void record_name_frames(struct record_frame *frames, size_t count)
{
    size_t size = sizeof(struct naming) + count * FUNCTION_ROOM;
    struct naming *naming = count ? scratch_get(size) : NULL;

    if (!naming)
        return;
    naming->frames = frames;
    naming->count = count;
    if (output_with_descriptor(read_names, naming, size) < 0)
        return;
    for (size_t i = 0; i < count; i++)
        frames[i].function = *naming->names[i] ? naming->names[i] : NULL;
}
