/*
 * The function to blame is the innermost one that led to both opens: the one that succeeded and
 * the one that failed. It has leaked the first descriptor if it has returned since. If it has
 * called exit, or is main and returns a failure, nothing is lost by leaving the close out.
 */
#include "cli/sweep_leak.h"

#include "cli/symbols.h"
#include "report/origin.h"

#include <string.h>

static bool same_text(const char *a, const char *b)
{
    return a == b || (a && b && strcmp(a, b) == 0);
}

/* Lines also tell the callers of an inlined function, where addresses cannot. */
static bool same_call(const struct record_frame *a, const struct record_frame *b)
{
    if (a->line && b->line)
        return a->line == b->line && same_text(a->file, b->file);
    return a->offset == b->offset && same_text(a->module, b->module);
}

/* Deep stacks lack their outer frames, so they are compared as far as both go. */
static bool same_callers(const struct record_stack *a, size_t i, const struct record_stack *b,
                         size_t j)
{
    for (; i < a->count && j < b->count; i++, j++)
        if (!same_call(&a->frames[i], &b->frames[j]))
            return false;
    return true;
}

/* Whether `other` too lies within the function of frame `at`, as called from the same place. */
static bool lies_within(const struct record_stack *other, const struct record_stack *stack,
                        size_t at)
{
    for (size_t i = 0; i + 1 < other->count; i++)
        if (same_text(other->frames[i].function, stack->frames[at].function) &&
            same_callers(stack, at + 1, other, i + 1))
            return true;
    return false;
}

/* The frame of `failed` that is to blame; its outermost if they have none in common. */
static size_t common_frame(const struct record_stack *failed, const struct record_stack *opened)
{
    size_t at = 0;

    while (at + 1 < failed->count && !lies_within(opened, failed, at))
        at++;
    return at;
}

/* main, or a thread's function. */
static bool is_outermost(const struct record_stack *stack, size_t at)
{
    return at + 1 >= origin_depth(stack) || origin_kind(&stack->frames[at + 1]) == FRAME_RUNTIME;
}

static bool is_leak(const struct trace *trial, const struct trace_record *survivor, bool carried_on)
{
    const struct record_stack *failed = &trial->fault->stacks[STACK_CALL];
    const struct record_stack *ending = &survivor->record->stacks[STACK_CALL];
    size_t blamed;

    /* Both come from one loop, and the stacks do not say whose loop it is. */
    if (survivor->site->hash == trial->fault->site)
        return carried_on;
    /* Code without unwind tables hides who called exit. */
    if (ending->count < 2)
        return carried_on;
    symbols_add_lines(survivor->record);
    symbols_add_lines(survivor->site->first);
    blamed = common_frame(failed, &survivor->site->first->stacks[STACK_CALL]);
    if (blamed + 1 < failed->count && lies_within(ending, failed, blamed))
        return false;
    return carried_on || !is_outermost(failed, blamed);
}

const struct trace_record *leak_find(const struct trace *learned, const struct trace *trial,
                                     bool carried_on)
{
    for (const struct trace_record *each = trial->survivors; each; each = each->next) {
        const struct trace_site *before = trace_find_site(learned, each->site->hash);

        if (before && each->site->first && each->site->left_open > before->left_open &&
            is_leak(trial, each, carried_on))
            return each;
    }
    return NULL;
}
