/* Whose code a frame is, and so which frame of a stack a finding belongs to. */
#ifndef OPENSHIM_REPORT_ORIGIN_H
#define OPENSHIM_REPORT_ORIGIN_H

#include "report/record.h"

enum frame_kind {
    FRAME_OWN,         /* the program's: the mistake is here */
    FRAME_INTERPRETER, /* it makes the calls of every script */
    FRAME_RUNTIME,     /* libc or the like, which passes on what a frame further out asked for */
};

enum frame_kind origin_kind(const struct record_frame *frame);
/* Whether a module holds nothing but frames of the kind FRAME_RUNTIME. */
bool origin_is_runtime_module(const char *module);
/* The innermost frame outside the runtime, or else the innermost. NULL for an empty stack. */
const struct record_frame *origin_of(const struct record_stack *stack);
/* How many frames are of interest: all but the start-up code that called main. */
size_t origin_depth(const struct record_stack *stack);

#endif
