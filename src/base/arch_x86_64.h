#ifndef OPENSHIM_BASE_ARCH_X86_64_H
#define OPENSHIM_BASE_ARCH_X86_64_H

#include <emmintrin.h>

/* glibc spells O_LARGEFILE as 0 on 64-bit systems; the kernel still has a bit for it. */
#define ARCH_O_LARGEFILE 0100000
/* The symbol version of libc's oldest functions. */
#define ARCH_GLIBC_BASE "GLIBC_2.2.5"
/* And that of the first *at functions. */
#define ARCH_GLIBC_AT "GLIBC_2.4"

/* The sixth argument's register is cleared, so that no later call carries it by accident. */
static inline long arch_syscall(long nr, long a, long b, long c, long d, long e, long f)
{
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;

    __asm__ volatile("syscall\n\txor %%r9d, %%r9d"
                     : "+a"(nr), "+r"(r9)
                     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8)
                     : "rcx", "r11", "cc", "memory");
    return nr;
}

/* A number that changes every 0.15 s or sooner, and that no fake clock can hold still. */
static inline unsigned long arch_tick(void)
{
    return __builtin_ia32_rdtsc() >> 27;
}

/* A bit for each byte of a comparison, the first byte's lowest. */
static inline unsigned arch_block_bits(arch_block comparison)
{
    return (unsigned)_mm_movemask_epi8((__m128i)comparison);
}

#endif
