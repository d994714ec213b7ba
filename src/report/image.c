#include "report/image.h"

#include "base/text.h"

#include <elf.h>
#include <string.h>

static uint64_t padded(uint32_t size)
{
    return ((uint64_t)size + 3) & ~UINT64_C(3);
}

static void read_hex(const struct memory *memory, uint64_t at, size_t size, char hex[BUILD_ID_ROOM])
{
    struct text text = text_in(hex, BUILD_ID_ROOM);
    uint8_t byte;

    for (size_t i = 0; i < size && !text.cut && memory_read(memory, at + i, &byte, 1); i++)
        text_addf(&text, "%02x", byte);
}

void image_find_build_id(const struct memory *memory, uint64_t notes, uint64_t size,
                         char hex[BUILD_ID_ROOM])
{
    struct {
        Elf64_Nhdr header;
        char name[sizeof ELF_NOTE_GNU];
    } note;

    for (uint64_t at = 0; at + sizeof note <= size;) {
        if (!memory_read(memory, notes + at, &note, sizeof note))
            return;
        if (note.header.n_type == NT_GNU_BUILD_ID && note.header.n_namesz == sizeof note.name &&
            memcmp(note.name, ELF_NOTE_GNU, sizeof note.name) == 0) {
            read_hex(memory, notes + at + sizeof note, note.header.n_descsz, hex);
            return;
        }
        at += sizeof note.header + padded(note.header.n_namesz) + padded(note.header.n_descsz);
    }
}

static void take_segment(struct image *image, const struct memory *memory,
                         const Elf64_Phdr *segment)
{
    uint64_t start = image->bias + segment->p_vaddr;

    if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) && !image->text_end) {
        image->text_start = start;
        image->text_end = start + segment->p_filesz;
    } else if (segment->p_type == PT_GNU_EH_FRAME) {
        image->frame_index = start;
    } else if (segment->p_type == PT_NOTE) {
        image_find_build_id(memory, start, segment->p_filesz, image->build_id);
    }
}

bool image_read(struct image *image, const struct memory *memory, uint64_t header)
{
    Elf64_Ehdr elf;
    Elf64_Phdr segment = {0};

    if (!memory_read(memory, header, &elf, sizeof elf) ||
        memcmp(elf.e_ident, ELFMAG, SELFMAG) != 0 || elf.e_ident[EI_CLASS] != ELFCLASS64)
        return false;
    for (size_t i = 0; segment.p_type != PT_LOAD; i++)
        if (i == elf.e_phnum || !memory_read(memory, header + elf.e_phoff + i * sizeof segment,
                                             &segment, sizeof segment))
            return false;
    image->bias = header + segment.p_offset - segment.p_vaddr;
    for (size_t i = 0; i < elf.e_phnum; i++)
        if (memory_read(memory, header + elf.e_phoff + i * sizeof segment, &segment,
                        sizeof segment))
            take_segment(image, memory, &segment);
    return true;
}

void image_trim_deleted(char *path)
{
    static const char mark[] = " (deleted)";
    size_t length = strlen(path);

    if (length >= sizeof mark && strcmp(path + length - strlen(mark), mark) == 0)
        path[length - strlen(mark)] = '\0';
}
