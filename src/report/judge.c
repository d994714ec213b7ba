/* Both answers need symbol tables, so the run remembers them by a hash of the frames. */
#include "report/judge.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/scratch.h"
#include "report/origin.h"
#include "report/queue.h"
#include "report/sites.h"
#include "report/suppress.h"

/* Copies of one build are one module, wherever they lie. */
static uint64_t hash_frame(uint64_t hash, const struct stack *stack, size_t index)
{
    const struct frame *frame = &stack->frames[index];
    const char *build_id = stack->names + frame->build_id;

    hash = hash_string(hash, *build_id ? build_id : stack->names + frame->module);
    return hash_word(hash, frame->offset);
}

static uint64_t hash_frames(uint64_t hash, const struct stack *stack)
{
    for (size_t i = 0; i < stack->count; i++)
        hash = hash_frame(hash, stack, i);
    return hash_word(hash, stack->count);
}

struct record *judge_named_record(const struct draft *draft)
{
    struct record *record = draft_record(draft, RECORD_FINDING);

    for (size_t i = 0; record && i < DRAFT_STACKS; i++)
        record_name_frames(record->stacks[i].frames, record->stacks[i].count);
    return record;
}

/* Only the collector knows source files and inlined functions. */
static bool collector_suppresses(struct run *run, const struct record *record, uint64_t question)
{
    struct text line;

    if (!run->monitor)
        return false;
    line = text_in_scratch(RECORD_ROOM);
    record_add_json(&line, record);
    queue_send(run, &(struct message){MESSAGE_QUESTION, question, line.data, line.length});
    return memo_get(run, question) > 0;
}

static bool stack_is_suppressed(const struct draft *draft, struct caller *caller, uint64_t question)
{
    SCRATCH_SCOPE;
    struct record *record;
    int answer;

    for (size_t i = 0; i < DRAFT_STACKS; i++) {
        const struct stack *stack = &draft->stacks[i];

        question = hash_bytes(hash_frames(question, stack), stack->names, stack->names_used);
    }
    answer = memo_get(caller->run, question);
    if (answer >= 0 || !(record = judge_named_record(draft)))
        return answer > 0;
    answer = suppress_covers(caller->config, record) ||
             collector_suppresses(caller->run, record, question);
    memo_set(caller->run, question, answer);
    return answer;
}

bool judge_suppressed(struct draft *draft, struct caller *caller, const struct finding *finding)
{
    static const enum draft_string paths[] = {DRAFT_PATH, DRAFT_VIRTUAL, DRAFT_GUESSED,
                                              DRAFT_PROGRAM};
    uint64_t set = suppress_set(caller->config, finding->rule);

    if (!set)
        return false;
    draft_describe(draft, caller, finding);
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (suppress_matches_path(caller->config, finding->rule, draft_string(draft, paths[i])))
            return true;
    draft_unwind(draft, caller);
    return stack_is_suppressed(draft, caller, hash_word(set, finding->rule));
}

struct judged_frame {
    uint64_t hash;
    enum frame_kind kind;
    bool named;
};

static struct judged_frame judge_frame(struct run *run, const struct stack *stack, size_t index)
{
    SCRATCH_SCOPE;
    uint64_t hash = hash_frame(0, stack, index);
    int answer = memo_get(run, hash);

    if (answer < 0) {
        struct record_frame frame = stack_view_frame(stack, index);

        record_name_frames(&frame, 1);
        answer = 2 * (int)origin_kind(&frame) + (frame.function != NULL);
        memo_set(run, hash, answer);
    }
    return (struct judged_frame){hash, answer / 2, answer % 2};
}

/*
 * The call site is the stack up to its first frame outside the runtime. The frames before that one
 * count too, because the program's own code may have been inlined into a template.
 */
static struct judged_frame find_call_site(struct draft *draft, struct caller *caller)
{
    const struct stack *stack = &draft->stacks[STACK_CALL];
    struct judged_frame site = {.kind = FRAME_RUNTIME};

    for (size_t i = 0; i < stack->count && site.kind == FRAME_RUNTIME; i++) {
        uint64_t inner = site.hash;

        site = judge_frame(caller->run, stack, i);
        site.hash = hash_word(inner, site.hash);
        if (site.kind == FRAME_RUNTIME)
            draft_unwind(draft, caller);
        /* A stripped static program's first frames are libc's, and nothing says how many. */
        else if (i == 0 && !site.named && !caller_is_local(caller))
            site.hash = hash_frames(0, stack);
    }
    return site;
}

/* One line of a script that opens "part-1", "part-2"... makes one mistake. */
static uint64_t hash_without_digits(uint64_t hash, const char *path)
{
    for (; path && *path; path++)
        if (*path < '0' || *path > '9')
            hash = hash_word(hash, (unsigned char)*path);
    return hash;
}

void judge_sighting(struct draft *draft, struct caller *caller, const struct finding *finding)
{
    const struct open_request *request = finding->request;
    struct judged_frame site = find_call_site(draft, caller);
    uint64_t variant = hash_word(0, (unsigned)(request ? request->flags : finding->flags));

    if (site.kind != FRAME_OWN)
        variant = hash_without_digits(variant, finding_path(finding));
    draft->sighting.place = site.hash;
    draft->sighting.variant = hash_frames(variant, &draft->stacks[STACK_OPENED]);
}
