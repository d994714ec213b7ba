#ifndef OPENSHIM_SUPERVISOR_ARCH_AARCH64_H
#define OPENSHIM_SUPERVISOR_ARCH_AARCH64_H

#define ARCH_AUDIT AUDIT_ARCH_AARCH64
#define ARCH_FOREIGN_CALL_BIT 0
#define ARCH_RED_ZONE 0

/* This kernel sets the registers up for the restart before it lets a tracer see them. */
static inline bool registers_show_interrupted(const struct user_regs_struct *registers,
                                              const struct seccomp_data *call)
{
    return registers->pc == call->instruction_pointer - 4 && (int)registers->regs[8] == call->nr &&
           registers->regs[0] == call->args[0] && registers->regs[1] == call->args[1];
}

static inline void registers_set_call(struct user_regs_struct *registers, uint64_t site, long nr,
                                      const long args[6])
{
    registers->pc = site - 4;
    registers->regs[8] = nr;
    for (int i = 0; i < 6; i++)
        registers->regs[i] = args[i];
}

static inline void registers_set_result(struct user_regs_struct *registers, uint64_t site,
                                        long result)
{
    registers->pc = site;
    registers->regs[0] = result;
}

static inline long registers_result(const struct user_regs_struct *registers)
{
    return (long)registers->regs[0];
}

static inline uint64_t registers_stack(const struct user_regs_struct *registers)
{
    return registers->sp;
}

#endif
