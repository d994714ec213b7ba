/* What the unwinder knows of aarch64. Registers go by their DWARF numbers. */
#ifndef OPENSHIM_REPORT_UNWIND_AARCH64_H
#define OPENSHIM_REPORT_UNWIND_AARCH64_H

#include "base/base.h"

#include <string.h>

enum {
    REGISTER_FP = 29,
    REGISTER_RETURN = 30,
    REGISTER_SP = 31,
    REGISTER_COUNT = 32,
    CALL_LENGTH = 4,
    FRAME_ENDS_WITH_RETURN = false,
};

/* The bits above hold a pointer authentication code. */
#define CODE_ADDRESS_MASK ((UINT64_C(1) << 48) - 1)

__attribute__((always_inline)) static inline uint64_t capture_registers(uint64_t *values)
{
    uint64_t pc, fp, sp;

    __asm__ volatile("mov %1, x29\n\tmov %2, sp\n\tadr %0, ." : "=&r"(pc), "=&r"(fp), "=&r"(sp));
    values[REGISTER_FP] = fp;
    values[REGISTER_SP] = sp;
    return pc;
}

static inline uint64_t call_target(const uint8_t code[CALL_LENGTH], uint64_t end)
{
    uint32_t word;

    memcpy(&word, code, sizeof word);
    return word >> 26 == 0x25 ? end - CALL_LENGTH + (uint64_t)((int32_t)(word << 6) / 16) : 0;
}

#endif
