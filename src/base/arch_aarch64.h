#ifndef OPENSHIM_BASE_ARCH_AARCH64_H
#define OPENSHIM_BASE_ARCH_AARCH64_H

#include <arm_neon.h>

#define ARCH_O_LARGEFILE 0400000
#define ARCH_GLIBC_BASE "GLIBC_2.17"
#define ARCH_GLIBC_AT ARCH_GLIBC_BASE

static inline long arch_syscall(long nr, long a, long b, long c, long d, long e, long f)
{
    register long x8 __asm__("x8") = nr;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    register long x4 __asm__("x4") = e;
    register long x5 __asm__("x5") = f;

    __asm__ volatile("svc 0\n\tmov x5, xzr"
                     : "+r"(x0), "+r"(x5)
                     : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4)
                     : "memory");
    return x0;
}

static inline unsigned long arch_tick(void)
{
    unsigned long count, frequency;

    __asm__ volatile("mrs %0, cntvct_el0\n\tmrs %1, cntfrq_el0" : "=r"(count), "=r"(frequency));
    return count / (frequency / 16);
}

static inline unsigned arch_block_bits(arch_block comparison)
{
    const uint8x16_t weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    uint8x16_t bits = (uint8x16_t)comparison & weights;

    return vaddv_u8(vget_low_u8(bits)) | (unsigned)vaddv_u8(vget_high_u8(bits)) << 8;
}

#endif
