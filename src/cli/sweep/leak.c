/*
 * The function in charge of a descriptor is the innermost one that led to its open, to its usual
 * close and to the open that failed. It has leaked the descriptor if it has returned since. If it
 * has called exit, or is main and returns a failure, nothing is lost by leaving the close out.
 */
#include "cli/sweep/leak.h"

#include "cli/symbols.h"
#include "report/origin.h"

#include <string.h>

#define NO_FRAME SIZE_MAX

enum {
    CLOSE_HELPERS = 3
};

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

/* The innermost frame of `stack` that `other` lies within too; else its outermost. */
static size_t common_frame(const struct record_stack *stack, const struct record_stack *other)
{
    size_t at = 0;

    while (at + 1 < stack->count && !lies_within(other, stack, at))
        at++;
    return at;
}

/* main, or a thread's function. */
static bool is_outermost(const struct record_stack *stack, size_t at)
{
    return at + 1 >= origin_depth(stack) || origin_kind(&stack->frames[at + 1]) == FRAME_RUNTIME;
}

static const struct record_stack *with_lines(struct record *record)
{
    symbols_add_lines(record);
    return &record->stacks[STACK_CALL];
}

/* Through how many of the program's helpers the common function makes the call of `stack`. */
static ptrdiff_t helpers(const struct record_stack *stack, const struct record_stack *other)
{
    return &stack->frames[common_frame(stack, other)] - origin_of(stack);
}

/* The frame of `failed` whose function is in charge of the descriptor, or NO_FRAME. */
static size_t frame_in_charge(const struct record_stack *failed, const struct record_stack *opened,
                              const struct record_stack *closed)
{
    size_t opener = common_frame(failed, opened), closer = common_frame(failed, closed);

    /* A constructor is in charge until it has succeeded, whoever closes afterwards. */
    if (helpers(failed, opened) <= 1 && helpers(opened, failed) <= 1)
        return opener;
    /* A close far down is some cache's, which happened to be done with the file. */
    if (helpers(closed, failed) > CLOSE_HELPERS)
        return NO_FRAME;
    return closer > opener ? closer : opener;
}

static bool is_leak(const struct trace *trial, const struct trace_record *survivor,
                    struct record *usual_close, bool carried_on)
{
    const struct record_stack *failed = with_lines(trial->fault);
    const struct record_stack *opened = with_lines(survivor->site->first);
    const struct record_stack *ending = with_lines(survivor->record);
    size_t at;

    /* Stacks do not say whose loop made both opens; nor, without unwind tables, who called exit. */
    if (survivor->site->hash == trial->fault->site || failed->count < 2 || ending->count < 2)
        return carried_on;
    at = frame_in_charge(failed, opened, with_lines(usual_close));
    if (at == NO_FRAME || (at + 1 < failed->count && lies_within(ending, failed, at)))
        return false;
    return carried_on || !is_outermost(failed, at);
}

const struct trace_record *leak_find(const struct trace *learned, const struct trace *trial,
                                     bool carried_on)
{
    for (const struct trace_record *each = trial->survivors; each; each = each->next) {
        const struct trace_site *usual = trace_find_site(learned, each->site->hash);

        if (usual && usual->closer && usual->closer->first && each->site->first &&
            each->site->left_open > usual->left_open &&
            is_leak(trial, each, usual->closer->first, carried_on))
            return each;
    }
    return NULL;
}
