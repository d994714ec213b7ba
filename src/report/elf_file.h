/* Just enough of an ELF file to name a function. It trusts nothing in the file. */
#ifndef OPENSHIM_REPORT_ELF_FILE_H
#define OPENSHIM_REPORT_ELF_FILE_H

#include "report/image.h"

#include <elf.h>

enum {
    FUNCTION_ROOM = 512 /* a longer name is cut */
};

struct elf_file {
    int fd;
    uint64_t sections; /* where their headers start */
    unsigned section_count, names_section;
};

/*
 * Returns 0 or a negative errno: -ESTALE if `build_id` is given and is not the file's. After a
 * failure, `elf` reads as a file with nothing in it.
 */
int elf_file_open(struct elf_file *elf, const char *path, const char *build_id);
void elf_file_close(struct elf_file *elf);

/* False unless the file has the section, with its contents. */
bool elf_file_section(const struct elf_file *elf, const char *name, Elf64_Shdr *section);
/* The terminated string at `offset` of the file; empty if it cannot be read. */
void elf_file_string(const struct elf_file *elf, uint64_t offset, char *string, size_t room);
/* Names the function that holds a link-time address, and returns its start; or "" and 0. */
uint64_t elf_file_function(const struct elf_file *elf, uint64_t address, char name[FUNCTION_ROOM]);
/* Takes off what a compiler adds to a name, as in "save.isra.0" or "save.cold". */
void function_trim_suffix(char *name);

#endif
