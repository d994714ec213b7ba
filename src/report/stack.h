/* A stack as modules and offsets, which mean the same in any process and after it has gone. */
#ifndef OPENSHIM_REPORT_STACK_H
#define OPENSHIM_REPORT_STACK_H

#include "run/caller.h"

enum {
    STACK_FRAMES = 32,
    STACK_NAME_ROOM = 8192
};

struct frame {
    uint64_t offset;   /* an address within the calling instruction, as the module was linked */
    uint32_t module;   /* where the module's real path starts in stack.names */
    uint32_t build_id; /* where its build ID starts, in hex; the string may be empty */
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
bool stack_push_built(struct stack *stack, const char *module, const char *build_id,
                      uint64_t offset);
/* Names a call site by its whole stack, alike in every run of the same binaries. Never 0. */
uint64_t stack_hash(const struct stack *stack);

/* caller_ops.unwind for this process: no malloc, no lock, no libgcc, little stack. */
void stack_unwind_local(struct caller *caller, struct stack *stack, size_t limit);
/* Makes `stack` the one frame that a return address of this process lies in. */
void stack_of_address(struct stack *stack, const void *return_address);

/* A thread of another process that is waiting in a system call. */
struct remote_thread {
    pid_t tid;
    uint64_t pc; /* just past the system-call instruction */
    uint64_t sp; /* 0 if unknown, which leaves one frame */
    /* Copies all of `size` bytes, which lie within one page, or returns false. */
    bool (*read)(void *context, uint64_t address, void *into, size_t size);
    void *context;
};

/* caller_ops.unwind for such a thread. It finds the modules itself, in /proc. */
void stack_unwind_remote(const struct remote_thread *thread, struct stack *stack, size_t limit);

#endif
