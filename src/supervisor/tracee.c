#include "supervisor/tracee.h"

#include "base/hash.h"
#include "base/sys.h"
#include "supervisor/memory.h"

#include <elf.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/wait.h>

enum {
    STOP_AT_CALL = SIGTRAP | 0x80,
    STOP_AT_EXEC = SIGTRAP | PTRACE_EVENT_EXEC << 8,
    ERESTART_LAST = 516, /* of the kernel's errnos for an interrupted call */
    LABEL_SIZE = 16,
    LEAST_MAPPING = 64 << 10
};

/*
 * An exec that succeeds in a vfork child leaves its mapped loan behind in the parent. The loan
 * starts with a label, by which the thread that made it can tell it again and use it once more.
 */
static _Thread_local struct {
    uint64_t address;
    size_t size;
} last_loan;

static long trace(const struct tracee *tracee, int request, long address, const void *data)
{
    return sys_call(SYS_ptrace, request, tracee->tid, address, data);
}

static long move_registers(const struct tracee *tracee, int request,
                           struct user_regs_struct *registers)
{
    return trace(tracee, request, NT_PRSTATUS, &(struct iovec){registers, sizeof *registers});
}

static void set_signal_mask(const struct tracee *tracee, uint64_t mask)
{
    trace(tracee, PTRACE_SETSIGMASK, sizeof mask, &mask);
}

/* Returns the kind of stop, which is a signal's number if one is about to be delivered. */
static int await_stop(struct tracee *tracee)
{
    siginfo_t info = {0};
    long result;

    /* An end is left where it is, for the parent: that may be this process's main thread. */
    do
        result = sys_call(SYS_waitid, P_ALL, 0, &info,
                          WEXITED | WSTOPPED | WNOWAIT | __WALL | __WNOTHREAD);
    while (result == -EINTR);
    if (result < 0 || info.si_code != CLD_TRAPPED) {
        tracee->state = TRACEE_DEAD;
        return -ESRCH;
    }
    tracee->tid = info.si_pid; /* a thread that execs takes its leader's id */
    sys_call(SYS_waitid, P_PID, tracee->tid, NULL, WSTOPPED | WNOHANG | __WALL | __WNOTHREAD);
    return info.si_status;
}

static void detach(struct tracee *tracee, long signal_number)
{
    if (trace(tracee, PTRACE_DETACH, 0, (void *)signal_number) == 0)
        tracee->state = TRACEE_GONE;
    else
        await_stop(tracee); /* it has been killed */
}

static long signal_of_stop(int stop)
{
    return stop < STOP_AT_CALL ? stop : 0;
}

/* Runs to the next entry or exit of a call. Only SIGSTOP can come between, and acts later. */
static int run_to_call(struct tracee *tracee)
{
    int stop = 0;

    do {
        trace(tracee, PTRACE_SYSCALL, 0, (void *)signal_of_stop(stop));
        stop = await_stop(tracee);
    } while (stop >= 0 && stop != STOP_AT_CALL && stop != STOP_AT_EXEC);
    return stop;
}

int tracee_seize(struct tracee *tracee, int listener, const struct seccomp_notif *notice)
{
    struct seccomp_notif_resp answer = {.id = notice->id, .error = -ERESTARTSYS};
    long options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL, result;
    int stop;

    if (tracee->state != TRACEE_FREE)
        return tracee->state == TRACEE_HELD ? 0 : -ESRCH;
    tracee->notice = notice;
    tracee->tid = (pid_t)notice->pid;
    result = trace(tracee, PTRACE_SEIZE, 0, (void *)options);
    if (result < 0)
        return (int)result;
    trace(tracee, PTRACE_INTERRUPT, 0, NULL);
    sys_call(SYS_ioctl, listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
    stop = await_stop(tracee);
    if (stop < 0)
        return stop;
    /* Before Linux 5.19 a signal can have taken the thread out of its call by now. */
    if (signal_of_stop(stop) || move_registers(tracee, PTRACE_GETREGSET, &tracee->registers) < 0 ||
        !registers_show_interrupted(&tracee->registers, &notice->data)) {
        detach(tracee, signal_of_stop(stop));
        return -ESRCH;
    }
    trace(tracee, PTRACE_GETSIGMASK, sizeof tracee->signal_mask, &tracee->signal_mask);
    set_signal_mask(tracee, ~0ULL);
    tracee->state = TRACEE_HELD;
    return 0;
}

/* Once inside, the call has the program's own mask: a signal ends its wait, and exec keeps it. */
static bool enter_call(struct tracee *tracee, long nr, const long args[6])
{
    struct user_regs_struct registers = tracee->registers;

    if (tracee->state != TRACEE_HELD)
        return false;
    registers_set_call(&registers, tracee->notice->data.instruction_pointer, nr, args);
    move_registers(tracee, PTRACE_SETREGSET, &registers);
    if (run_to_call(tracee) < 0)
        return false;
    set_signal_mask(tracee, tracee->signal_mask);
    return true;
}

long tracee_call(struct tracee *tracee, long nr, const long args[6])
{
    struct user_regs_struct registers = {0};
    int stop = enter_call(tracee, nr, args) ? run_to_call(tracee) : -ESRCH;
    long result;

    if (stop < 0)
        return stop;
    if (stop == STOP_AT_EXEC) {
        detach(tracee, 0);
        return 0;
    }
    set_signal_mask(tracee, ~0ULL);
    if (move_registers(tracee, PTRACE_GETREGSET, &registers) < 0)
        return -ESRCH;
    result = registers_result(&registers);
    if (result > -ERESTARTSYS || result < -ERESTART_LAST)
        return result;
    tracee->interrupted = true;
    return -EINTR;
}

static void make_label(uint64_t label[2])
{
    label[0] = hash_word(sys_cookie, sys_call(SYS_gettid));
    label[1] = hash_word(label[0], last_loan.address + last_loan.size);
}

static bool has_abandoned_loan(const struct tracee *tracee)
{
    uint64_t label[2], found[2];

    make_label(label);
    return last_loan.size && memory_read(tracee->tid, last_loan.address, found, LABEL_SIZE) == 0 &&
           memcmp(found, label, LABEL_SIZE) == 0;
}

static int map_loan(struct tracee *tracee, size_t size)
{
    uint64_t label[2];
    long address;

    if (has_abandoned_loan(tracee)) {
        if (last_loan.size >= size)
            return 0;
        tracee_call(tracee, SYS_munmap, (long[6]){last_loan.address, last_loan.size});
    }
    size = (size + LEAST_MAPPING - 1) / LEAST_MAPPING * LEAST_MAPPING;
    address =
        tracee_call(tracee, SYS_mmap,
                    (long[6]){0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0});
    if (address < 0)
        return (int)address;
    last_loan.address = address;
    last_loan.size = size;
    make_label(label);
    return memory_write(tracee->tid, address, label, LABEL_SIZE);
}

int tracee_borrow(struct tracee *tracee, size_t size, struct loan *loan)
{
    int result;

    loan->size = size;
    loan->is_mapped = false;
    loan->address = (registers_stack(&tracee->registers) - ARCH_RED_ZONE - size) & ~15ULL;
    if (size <= TRACEE_STACK_LOAN &&
        memory_read(tracee->tid, loan->address, loan->saved, size) == 0)
        return 0;
    result = map_loan(tracee, LABEL_SIZE + size);
    loan->is_mapped = true;
    loan->address = last_loan.address + LABEL_SIZE;
    return result;
}

void tracee_repay(struct tracee *tracee, const struct loan *loan)
{
    if (tracee->state != TRACEE_HELD)
        return;
    if (loan->is_mapped)
        tracee_call(tracee, SYS_munmap, (long[6]){last_loan.address, last_loan.size});
    else
        memory_write(tracee->tid, loan->address, loan->saved, loan->size);
}

void tracee_release(struct tracee *tracee, long result)
{
    if (tracee->state != TRACEE_HELD)
        return;
    registers_set_result(&tracee->registers, tracee->notice->data.instruction_pointer, result);
    move_registers(tracee, PTRACE_SETREGSET, &tracee->registers);
    set_signal_mask(tracee, tracee->signal_mask);
    detach(tracee, 0);
}

/* The pending signal ends the new notification's wait, and the kernel does the rest as usual. */
void tracee_restart(struct tracee *tracee)
{
    const struct seccomp_data *call = &tracee->notice->data;
    long args[6];

    memcpy(args, call->args, sizeof args);
    if (enter_call(tracee, call->nr, args))
        detach(tracee, 0);
}
