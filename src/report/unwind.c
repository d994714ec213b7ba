#include "report/unwind.h"

#include "base/scratch.h"
#include "report/eh_frame.h"

/* DWARF 5, sections 6.4.2 and 2.5. The first three carry an operand in their low six bits. */
enum {
    CFA_ADVANCE_LOC = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xc0,
    CFA_NOP = 0x00,
    CFA_ADVANCE_LOC1 = 0x02,
    CFA_ADVANCE_LOC4 = 0x04,
    CFA_OFFSET_EXTENDED = 0x05,
    CFA_RESTORE_EXTENDED = 0x06,
    CFA_UNDEFINED = 0x07,
    CFA_SAME_VALUE = 0x08,
    CFA_REGISTER = 0x09,
    CFA_REMEMBER_STATE = 0x0a,
    CFA_RESTORE_STATE = 0x0b,
    CFA_DEF_CFA = 0x0c,
    CFA_DEF_CFA_REGISTER = 0x0d,
    CFA_DEF_CFA_OFFSET = 0x0e,
    CFA_DEF_CFA_EXPRESSION = 0x0f,
    CFA_EXPRESSION = 0x10,
    CFA_OFFSET_EXTENDED_SF = 0x11,
    CFA_DEF_CFA_SF = 0x12,
    CFA_DEF_CFA_OFFSET_SF = 0x13,
    CFA_VAL_OFFSET = 0x14,
    CFA_AARCH64_NEGATE_RA_STATE = 0x2d,
    CFA_GNU_ARGS_SIZE = 0x2e,

    OP_DEREF = 0x06,
    OP_PLUS_UCONST = 0x23,
    OP_BREG0 = 0x70,
    OP_BREG31 = 0x8f,
};

enum {
    REMEMBERED_ROWS = 8,
    FRAME_SEARCH_LIMIT = 256 << 10, /* bytes of locals */
};

enum saved {
    SAVED_UNCHANGED,
    SAVED_NOWHERE,
    SAVED_AT_OFFSET,     /* from the canonical frame address, the CFA */
    SAVED_AS_OFFSET,     /* the value is that address */
    SAVED_IN_REGISTER,   /* `operand` is its number */
    SAVED_AT_EXPRESSION, /* `operand` is the address of one */
};

struct saving {
    enum saved how;
    uint64_t operand;
};

/* Where the caller's registers are, at one instruction. */
struct row {
    uint64_t cfa_register, cfa_offset, cfa_expression;
    struct saving registers[REGISTER_COUNT + 1]; /* the last takes those that are not followed */
};

struct machine {
    struct frame_entry entry;
    struct row row, first_row, remembered[REMEMBERED_ROWS];
    size_t depth;
    uint64_t location;
    struct registers caller;
};

static size_t column(uint64_t number)
{
    return number < REGISTER_COUNT ? number : REGISTER_COUNT;
}

static uint64_t skip_expression(struct cursor *code)
{
    uint64_t start = code->at, length = cursor_uleb(code);

    code->at += length;
    return start;
}

static uint64_t read_offset(const struct machine *machine, struct cursor *code, bool is_signed)
{
    uint64_t factored = is_signed ? (uint64_t)cursor_sleb(code) : cursor_uleb(code);

    return factored * (uint64_t)machine->entry.data_factor;
}

static struct saving read_saving(const struct machine *machine, struct cursor *code, unsigned op,
                                 uint64_t number)
{
    switch (op) {
    case CFA_OFFSET_EXTENDED:
    case CFA_OFFSET_EXTENDED_SF:
        return (struct saving){SAVED_AT_OFFSET,
                               read_offset(machine, code, op == CFA_OFFSET_EXTENDED_SF)};
    case CFA_VAL_OFFSET:
        return (struct saving){SAVED_AS_OFFSET, read_offset(machine, code, false)};
    case CFA_RESTORE_EXTENDED:
        return machine->first_row.registers[column(number)];
    case CFA_SAME_VALUE:
        return (struct saving){SAVED_UNCHANGED, 0};
    case CFA_REGISTER:
        return (struct saving){SAVED_IN_REGISTER, cursor_uleb(code)};
    case CFA_EXPRESSION:
        return (struct saving){SAVED_AT_EXPRESSION, skip_expression(code)};
    default:
        code->failed |= op != CFA_UNDEFINED;
        return (struct saving){SAVED_NOWHERE, 0};
    }
}

static void set_saving(struct machine *machine, struct cursor *code, unsigned op, uint64_t number)
{
    machine->row.registers[column(number)] = read_saving(machine, code, op, number);
}

/* False if `op` does not define the CFA. */
static bool define_cfa(struct machine *machine, struct cursor *code, unsigned op)
{
    struct row *row = &machine->row;
    bool both = op == CFA_DEF_CFA || op == CFA_DEF_CFA_SF;

    if (both || op == CFA_DEF_CFA_REGISTER) {
        row->cfa_register = cursor_uleb(code);
        row->cfa_expression = 0;
    }
    if (op == CFA_DEF_CFA || op == CFA_DEF_CFA_OFFSET)
        row->cfa_offset = cursor_uleb(code);
    else if (op == CFA_DEF_CFA_SF || op == CFA_DEF_CFA_OFFSET_SF)
        row->cfa_offset = read_offset(machine, code, true);
    else if (op == CFA_DEF_CFA_EXPRESSION)
        row->cfa_expression = skip_expression(code);
    else
        return op == CFA_DEF_CFA_REGISTER;
    return true;
}

static void run_instruction(struct machine *machine, struct cursor *code)
{
    unsigned op = cursor_unsigned(code, 1), high = op & 0xc0, low = op & 0x3f;

    if (high == CFA_ADVANCE_LOC)
        machine->location += low * machine->entry.code_factor;
    else if (high)
        set_saving(machine, code, high == CFA_OFFSET ? CFA_OFFSET_EXTENDED : CFA_RESTORE_EXTENDED,
                   low);
    else if (op >= CFA_ADVANCE_LOC1 && op <= CFA_ADVANCE_LOC4)
        machine->location +=
            cursor_unsigned(code, 1U << (op - CFA_ADVANCE_LOC1)) * machine->entry.code_factor;
    else if (op == CFA_REMEMBER_STATE && machine->depth < REMEMBERED_ROWS)
        machine->remembered[machine->depth++] = machine->row;
    else if (op == CFA_RESTORE_STATE && machine->depth > 0)
        machine->row = machine->remembered[--machine->depth];
    else if (op == CFA_GNU_ARGS_SIZE)
        cursor_uleb(code);
    else if (op != CFA_NOP && op != CFA_AARCH64_NEGATE_RA_STATE && !define_cfa(machine, code, op))
        set_saving(machine, code, op, cursor_uleb(code));
}

static bool run_until(struct machine *machine, struct cursor code, uint64_t pc)
{
    while (code.at < code.end && !code.failed && machine->location <= pc)
        run_instruction(machine, &code);
    return !code.failed;
}

static bool find_row(struct machine *machine, uint64_t pc)
{
    machine->row = machine->first_row = (struct row){0};
    machine->depth = 0;
    machine->location = machine->entry.start;
    if (!run_until(machine, machine->entry.first_instructions, pc))
        return false;
    machine->first_row = machine->row;
    return run_until(machine, machine->entry.instructions, pc);
}

static bool get_register(const struct registers *registers, uint64_t number, uint64_t *value)
{
    if (number >= REGISTER_COUNT || !(registers->known >> number & 1))
        return false;
    *value = registers->values[number];
    return true;
}

/* Knows what signal frames and realigned stacks need: a register, offsets and dereferences. */
static bool evaluate(const struct memory *memory, uint64_t expression,
                     const struct registers *registers, uint64_t *value)
{
    struct cursor code = {.memory = memory, .at = expression, .end = UINT64_MAX};
    uint64_t length = cursor_uleb(&code);

    for (code.end = code.at + length; code.at < code.end && !code.failed;) {
        uint64_t op = cursor_unsigned(&code, 1);

        if (op >= OP_BREG0 && op <= OP_BREG31 && get_register(registers, op - OP_BREG0, value))
            *value += (uint64_t)cursor_sleb(&code);
        else if (op == OP_PLUS_UCONST)
            *value += cursor_uleb(&code);
        else if (op != OP_DEREF || !memory_read(memory, *value, value, sizeof *value))
            return false;
    }
    return !code.failed;
}

/*
 * The kernel does not tell another process's frame pointer. Without it, the frame ends at the
 * first word on the stack that returns from a call of this very function.
 */
static bool search_cfa(const struct memory *memory, uint64_t function, uint64_t sp, uint64_t *cfa)
{
    enum {
        CALL_REACH = 1 << 27
    };
    uint8_t call[CALL_LENGTH];
    uint64_t word;

    for (uint64_t at = sp; FRAME_ENDS_WITH_RETURN && at - sp < FRAME_SEARCH_LIMIT;
         at += sizeof word) {
        if (!memory_read(memory, at, &word, sizeof word))
            break;
        if (word - function + CALL_REACH < 2 * CALL_REACH &&
            memory_read(memory, word - sizeof call, call, sizeof call) &&
            call_target(call, word) == function) {
            *cfa = at + sizeof word;
            return true;
        }
    }
    return false;
}

static bool find_cfa(const struct memory *memory, const struct machine *machine,
                     const struct registers *registers, uint64_t *cfa)
{
    const struct row *row = &machine->row;

    if (row->cfa_expression)
        return evaluate(memory, row->cfa_expression, registers, cfa);
    if (get_register(registers, row->cfa_register, cfa)) {
        *cfa += row->cfa_offset;
        return true;
    }
    return search_cfa(memory, machine->entry.start, registers->values[REGISTER_SP], cfa);
}

static bool restore(const struct memory *memory, const struct registers *registers, size_t number,
                    struct saving saving, uint64_t *value)
{
    uint64_t cfa = *value;

    switch (saving.how) {
    case SAVED_UNCHANGED:
        return number == REGISTER_SP || get_register(registers, number, value);
    case SAVED_AT_OFFSET:
        return memory_read(memory, cfa + saving.operand, value, sizeof *value);
    case SAVED_AS_OFFSET:
        *value = cfa + saving.operand;
        return true;
    case SAVED_IN_REGISTER:
        return get_register(registers, saving.operand, value);
    case SAVED_AT_EXPRESSION:
        return evaluate(memory, saving.operand, registers, value) &&
               memory_read(memory, *value, value, sizeof *value);
    default:
        return false;
    }
}

bool unwind_step(const struct memory *memory, const struct image *image,
                 struct registers *registers)
{
    SCRATCH_SCOPE;
    struct machine *machine = scratch_get(sizeof *machine);
    uint64_t place = registers_place(registers), cfa = 0, pc;
    struct registers *caller;

    if (!machine || !eh_frame_find(memory, image, place, &machine->entry) ||
        !find_row(machine, place) || !find_cfa(memory, machine, registers, &cfa))
        return false;
    caller = &machine->caller;
    caller->known = 0;
    for (size_t i = 0; i < REGISTER_COUNT; i++) {
        caller->values[i] = cfa;
        if (restore(memory, registers, i, machine->row.registers[i], &caller->values[i]))
            caller->known |= UINT64_C(1) << i;
    }
    if (!get_register(caller, machine->entry.return_register, &pc) || pc == 0)
        return false;
    caller->pc = pc & CODE_ADDRESS_MASK;
    caller->interrupted = machine->entry.signal_frame;
    *registers = *caller;
    return true;
}

bool unwind_step_by_search(const struct memory *memory, uint64_t function,
                           struct registers *registers)
{
    uint64_t *sp = &registers->values[REGISTER_SP];

    registers->known = UINT64_C(1) << REGISTER_SP;
    registers->interrupted = false;
    return search_cfa(memory, function, *sp, sp) &&
           memory_read(memory, *sp - sizeof registers->pc, &registers->pc, sizeof registers->pc);
}
