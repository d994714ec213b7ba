#ifndef OPENSHIM_SUPERVISOR_ARCH_X86_64_H
#define OPENSHIM_SUPERVISOR_ARCH_X86_64_H

#define ARCH_AUDIT AUDIT_ARCH_X86_64
/* Set in the number of a call of the x32 ABI, which shares that value. */
#define ARCH_FOREIGN_CALL_BIT 0x40000000
/* Bytes below the stack pointer that a function may be using. */
#define ARCH_RED_ZONE 128

/* Whether the thread stands where `call` has just ended with ERESTARTSYS. */
static inline bool registers_show_interrupted(const struct user_regs_struct *registers,
                                              const struct seccomp_data *call)
{
    return registers->rip == call->instruction_pointer && (long)registers->rax == -ERESTARTSYS &&
           (int)registers->orig_rax == call->nr && registers->rdi == call->args[0] &&
           registers->rsi == call->args[1];
}

/* Has the thread make a call with the instruction that ends at `site`. */
static inline void registers_set_call(struct user_regs_struct *registers, uint64_t site, long nr,
                                      const long args[6])
{
    registers->rip = site - 2;
    registers->orig_rax = -1ULL;
    registers->rax = nr;
    registers->rdi = args[0];
    registers->rsi = args[1];
    registers->rdx = args[2];
    registers->r10 = args[3];
    registers->r8 = args[4];
    registers->r9 = args[5];
}

static inline void registers_set_result(struct user_regs_struct *registers, uint64_t site,
                                        long result)
{
    registers->rip = site;
    registers->rax = result;
}

static inline long registers_result(const struct user_regs_struct *registers)
{
    return (long)registers->rax;
}

static inline uint64_t registers_stack(const struct user_regs_struct *registers)
{
    return registers->rsp;
}

#endif
