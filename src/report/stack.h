/* A stack as modules and offsets, which mean the same in any process and after it has gone. */
#ifndef OPENSHIM_REPORT_STACK_H
#define OPENSHIM_REPORT_STACK_H

#include "run/caller.h"

enum {
    STACK_FRAMES = 32,
    STACK_NAME_ROOM = 4096
};

struct frame {
    uint64_t offset; /* an address within the calling instruction, as the module was linked */
    uint32_t module; /* where the module's path starts in stack.names */
};

/* Holds no pointer. Too large for a small stack: take it from scratch memory. */
struct stack {
    uint32_t count, names_used;
    struct frame frames[STACK_FRAMES];
    char names[STACK_NAME_ROOM];
};

void stack_clear(struct stack *stack);
/* False when it is full. */
bool stack_push(struct stack *stack, const char *module, uint64_t offset);
/* Names a call site by its whole stack, alike in every run of the same binaries. Never 0. */
uint64_t stack_hash(const struct stack *stack);
/* caller_ops.unwind for this process: no malloc, no lock, no libgcc, little stack. */
void stack_unwind_local(struct caller *caller, struct stack *stack, size_t limit);

#endif
