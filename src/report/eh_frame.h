/* Finding a function's entry in .eh_frame, whose layout the Linux Standard Base describes. */
#ifndef OPENSHIM_REPORT_EH_FRAME_H
#define OPENSHIM_REPORT_EH_FRAME_H

#include "report/image.h"

/* Reads little-endian values. After a failure they are all 0, so a caller checks just once. */
struct cursor {
    const struct memory *memory;
    uint64_t at, end;
    bool failed;
};

uint64_t cursor_unsigned(struct cursor *cursor, size_t size);
int64_t cursor_signed(struct cursor *cursor, size_t size);
uint64_t cursor_uleb(struct cursor *cursor);
int64_t cursor_sleb(struct cursor *cursor);

/* An FDE, with what its CIE adds. */
struct frame_entry {
    uint64_t start, size; /* of the function */
    uint64_t code_factor;
    int64_t data_factor;
    uint64_t return_register;
    uint64_t cie;
    uint8_t encoding;
    bool augmented;
    bool signal_frame; /* its caller was interrupted, and made no call */
    struct cursor first_instructions, instructions;
};

bool eh_frame_find(const struct memory *memory, const struct image *image, uint64_t pc,
                   struct frame_entry *entry);

#endif
