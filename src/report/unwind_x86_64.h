/* What the unwinder knows of x86-64. Registers go by their DWARF numbers. */
#ifndef OPENSHIM_REPORT_UNWIND_X86_64_H
#define OPENSHIM_REPORT_UNWIND_X86_64_H

#include "base/base.h"

#include <string.h>

enum {
    REGISTER_FP = 6,
    REGISTER_SP = 7,
    REGISTER_RETURN = 16,
    REGISTER_COUNT = 17,
    CALL_LENGTH = 5, /* of a direct call */
    /* A function with a frame pointer has its return address in the last word of its frame. */
    FRAME_ENDS_WITH_RETURN = true,
};

#define CODE_ADDRESS_MASK UINT64_MAX

/* Returns an address in the function that this is inlined into, and that place's registers. */
__attribute__((always_inline)) static inline uint64_t capture_registers(uint64_t *values)
{
    uint64_t pc;

    __asm__ volatile("mov %%rbp, %1\n\tmov %%rsp, %2\n\tlea 0(%%rip), %0"
                     : "=a"(pc), "=m"(values[REGISTER_FP]), "=m"(values[REGISTER_SP]));
    return pc;
}

/* Where the direct call that ends at `end` goes; 0 if `code` is no such call. */
static inline uint64_t call_target(const uint8_t code[CALL_LENGTH], uint64_t end)
{
    int32_t distance;

    memcpy(&distance, code + 1, sizeof distance);
    return code[0] == 0xe8 ? end + (uint64_t)(int64_t)distance : 0;
}

#endif
