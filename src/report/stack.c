#include "report/stack.h"

#include "base/hash.h"
#include "base/path.h"

void stack_clear(struct stack *stack)
{
    stack->count = stack->names_used = 0;
}

static bool store_names(struct stack *stack, struct frame *frame, const char *module,
                        const char *build_id)
{
    size_t module_size = strlen(module) + 1, id_size = strlen(build_id) + 1;

    for (const struct frame *earlier = stack->frames; earlier < frame; earlier++) {
        if (strcmp(stack->names + earlier->module, module) == 0) {
            *frame = *earlier;
            return true;
        }
    }
    if (module_size + id_size > STACK_NAME_ROOM - stack->names_used)
        return false;
    frame->module = stack->names_used;
    frame->build_id = frame->module + module_size;
    memcpy(stack->names + frame->module, module, module_size);
    memcpy(stack->names + frame->build_id, build_id, id_size);
    stack->names_used += module_size + id_size;
    return true;
}

bool stack_push_built(struct stack *stack, const char *module, const char *build_id,
                      uint64_t offset)
{
    struct frame *frame = stack->frames + stack->count;

    if (stack->count == STACK_FRAMES || !store_names(stack, frame, module, build_id))
        return false;
    frame->offset = offset;
    stack->count++;
    return true;
}

bool stack_push(struct stack *stack, const char *module, uint64_t offset)
{
    return stack_push_built(stack, module, "", offset);
}

/* A module's folder is left out: one that a run builds lies in another layer each time. */
uint64_t stack_hash(const struct stack *stack)
{
    uint64_t hash = 0;

    for (size_t i = 0; i < stack->count; i++) {
        hash = hash_string(hash, path_last(stack->names + stack->frames[i].module));
        hash = hash_word(hash, stack->frames[i].offset);
    }
    return hash ? hash : 1;
}
