/* Stepping from a frame to its caller's, by DWARF call frame information. */
#ifndef OPENSHIM_REPORT_UNWIND_H
#define OPENSHIM_REPORT_UNWIND_H

#include "report/image.h"

#if defined(__x86_64__)
#include "report/unwind_x86_64.h"
#else
#include "report/unwind_aarch64.h"
#endif

struct registers {
    uint64_t values[REGISTER_COUNT];
    uint64_t known; /* a bit for each */
    uint64_t pc;
    bool interrupted; /* `pc` is an instruction yet to run, not a return address */
};

/* An address within the instruction that the frame is at. */
static inline uint64_t registers_place(const struct registers *registers)
{
    return registers->pc - !registers->interrupted;
}

/* Makes `registers` those of the caller. False at the end of the stack, or if it cannot tell. */
bool unwind_step(const struct memory *memory, const struct image *image,
                 struct registers *registers);
/* The same without that information, given where the frame's function starts. It may miss. */
bool unwind_step_by_search(const struct memory *memory, uint64_t function,
                           struct registers *registers);

#endif
