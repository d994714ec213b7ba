#include "report/eh_frame.h"

/* DW_EH_PE_*: a pointer's encoding is a format, and what the value is relative to. */
enum {
    FORMAT_MASK = 0x0f,
    FORMAT_ULEB = 0x01,
    FORMAT_SLEB = 0x09,
    FORMAT_SIGNED = 0x08,
    RELATIVE_MASK = 0x70,
    RELATIVE_TO_ITSELF = 0x10,
    INDEX_ENCODING = 0x3b, /* four signed bytes, from the start of the index */
    INDEX_ROW = 8,
};

uint64_t cursor_unsigned(struct cursor *cursor, size_t size)
{
    uint64_t value = 0;

    if (cursor->failed || cursor->at > cursor->end || size > cursor->end - cursor->at ||
        !memory_read(cursor->memory, cursor->at, &value, size)) {
        cursor->failed = true;
        return 0;
    }
    cursor->at += size;
    return value;
}

static int64_t extend_sign(uint64_t value, size_t bits)
{
    return bits < 64 ? (int64_t)(value << (64 - bits)) >> (64 - bits) : (int64_t)value;
}

int64_t cursor_signed(struct cursor *cursor, size_t size)
{
    return extend_sign(cursor_unsigned(cursor, size), 8 * size);
}

static uint64_t read_leb(struct cursor *cursor, size_t *bits)
{
    uint64_t value = 0, byte;

    do {
        byte = cursor_unsigned(cursor, 1);
        value |= (byte & 0x7f) << *bits;
        *bits += 7;
    } while ((byte & 0x80) && *bits < 64);
    return value;
}

uint64_t cursor_uleb(struct cursor *cursor)
{
    size_t bits = 0;

    return read_leb(cursor, &bits);
}

int64_t cursor_sleb(struct cursor *cursor)
{
    size_t bits = 0;
    uint64_t value = read_leb(cursor, &bits);

    return extend_sign(value, bits);
}

static uint64_t read_pointer(struct cursor *cursor, uint8_t encoding)
{
    static const uint8_t sizes[FORMAT_SIGNED] = {8, 8, 2, 4, 8, 8, 8, 8};
    uint64_t base = (encoding & RELATIVE_MASK) == RELATIVE_TO_ITSELF ? cursor->at : 0;
    size_t size = sizes[encoding % FORMAT_SIGNED];

    if ((encoding & FORMAT_MASK) == FORMAT_ULEB)
        return base + cursor_uleb(cursor);
    if ((encoding & FORMAT_MASK) == FORMAT_SLEB)
        return base + (uint64_t)cursor_sleb(cursor);
    if (encoding & FORMAT_SIGNED)
        return base + (uint64_t)cursor_signed(cursor, size);
    return base + cursor_unsigned(cursor, size);
}

/* A CIE or an FDE starts with its length. One of 0 ends the section. */
static struct cursor open_entry(const struct memory *memory, uint64_t address)
{
    struct cursor cursor = {.memory = memory, .at = address, .end = UINT64_MAX};
    uint64_t length = cursor_unsigned(&cursor, 4);

    cursor.failed |= length == 0 || length == UINT32_MAX;
    cursor.end = cursor.at + length;
    return cursor;
}

static void read_augmentation(struct cursor *cie, struct cursor letters, struct frame_entry *entry)
{
    uint64_t length = cursor_uleb(cie), end = cie->at + length;

    for (uint64_t letter; (letter = cursor_unsigned(&letters, 1));) {
        if (letter == 'R')
            entry->encoding = cursor_unsigned(cie, 1);
        else if (letter == 'P')
            read_pointer(cie, cursor_unsigned(cie, 1));
        else if (letter == 'L')
            cursor_unsigned(cie, 1);
        else if (letter == 'S')
            entry->signal_frame = true;
    }
    cie->at = end;
}

static bool read_cie(const struct memory *memory, uint64_t address, struct frame_entry *entry)
{
    struct cursor cie = open_entry(memory, address), letters;
    uint64_t id = cursor_unsigned(&cie, 4), version = cursor_unsigned(&cie, 1);

    letters = cie;
    while (cursor_unsigned(&cie, 1))
        continue;
    *entry = (struct frame_entry){.augmented = cursor_unsigned(&letters, 1) == 'z'};
    entry->code_factor = cursor_uleb(&cie);
    entry->data_factor = cursor_sleb(&cie);
    entry->return_register = version == 1 ? cursor_unsigned(&cie, 1) : cursor_uleb(&cie);
    if (entry->augmented)
        read_augmentation(&cie, letters, entry);
    entry->first_instructions = cie;
    entry->cie = id == 0 && !cie.failed ? address : 0;
    return entry->cie != 0;
}

/* Whether `fde` is an FDE that covers `pc`. `entry` may still hold the CIE of the one before. */
static bool read_fde(struct cursor fde, uint64_t pc, struct frame_entry *entry)
{
    uint64_t here = fde.at, back = cursor_unsigned(&fde, 4);

    if (back == 0 || (here - back != entry->cie && !read_cie(fde.memory, here - back, entry)))
        return false;
    entry->start = read_pointer(&fde, entry->encoding);
    entry->size = read_pointer(&fde, entry->encoding & FORMAT_MASK);
    if (entry->augmented) {
        uint64_t length = cursor_uleb(&fde);

        fde.at += length;
    }
    entry->instructions = fde;
    return !fde.failed && pc - entry->start < entry->size;
}

/* The address of the last FDE that starts at or before `pc`, or 0. */
static uint64_t search_index(const struct memory *memory, uint64_t index, uint64_t pc)
{
    struct cursor cursor = {.memory = memory, .at = index, .end = UINT64_MAX};
    uint64_t head = cursor_unsigned(&cursor, 4), low = 0, high, rows, found = 0;

    if ((head & 0xff) != 1 || head >> 24 != INDEX_ENCODING)
        return 0;
    read_pointer(&cursor, head >> 8 & 0xff);
    high = read_pointer(&cursor, head >> 16 & 0xff);
    rows = cursor.at;
    while (low < high && !cursor.failed) {
        uint64_t middle = low + (high - low) / 2;

        cursor.at = rows + middle * INDEX_ROW;
        if (index + (uint64_t)cursor_signed(&cursor, 4) <= pc) {
            found = index + (uint64_t)cursor_signed(&cursor, 4);
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return cursor.failed ? 0 : found;
}

bool eh_frame_find(const struct memory *memory, const struct image *image, uint64_t pc,
                   struct frame_entry *entry)
{
    entry->cie = 0;
    if (image->frame_index) {
        uint64_t fde = search_index(memory, image->frame_index, pc);

        return fde && read_fde(open_entry(memory, fde), pc, entry);
    }
    for (uint64_t at = image->frames; at - image->frames < image->frames_size;) {
        struct cursor next = open_entry(memory, at);

        if (next.failed)
            break;
        if (read_fde(next, pc, entry))
            return true;
        at = next.end;
    }
    return false;
}
