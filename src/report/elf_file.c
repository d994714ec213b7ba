#include "report/elf_file.h"

#include "base/scratch.h"
#include "base/sys.h"

#include <string.h>

enum {
    SYMBOLS_AT_ONCE = 2048
};

/* Read, not mapped: a file that shrinks meanwhile must not raise SIGBUS. */
static bool read_at(const struct elf_file *elf, uint64_t offset, void *into, size_t size)
{
    memset(into, 0, size);
    return sys_call(SYS_pread64, elf->fd, into, size, offset) == (long)size;
}

static bool read_as_memory(void *elf, uint64_t offset, void *into, size_t size)
{
    return read_at(elf, offset, into, size);
}

static bool section_at(const struct elf_file *elf, unsigned index, Elf64_Shdr *section)
{
    return index < elf->section_count &&
           read_at(elf, elf->sections + index * sizeof *section, section, sizeof *section);
}

static bool is_build(struct elf_file *elf, const char *build_id)
{
    const struct memory file = {read_as_memory, elf};
    char found[BUILD_ID_ROOM] = "";
    Elf64_Shdr section;

    for (unsigned i = 0; !*found && section_at(elf, i, &section); i++)
        if (section.sh_type == SHT_NOTE)
            image_find_build_id(&file, section.sh_offset, section.sh_size, found);
    return strcmp(found, build_id) == 0;
}

static int read_header(struct elf_file *elf, const char *build_id)
{
    Elf64_Ehdr header;

    if (!read_at(elf, 0, &header, sizeof header) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
        header.e_ident[EI_CLASS] != ELFCLASS64)
        return -ENOEXEC;
    elf->sections = header.e_shoff;
    elf->section_count = header.e_shnum;
    elf->names_section = header.e_shstrndx;
    return !build_id || !*build_id || is_build(elf, build_id) ? 0 : -ESTALE;
}

int elf_file_open(struct elf_file *elf, const char *path, const char *build_id)
{
    struct stat st;
    int error = sys_stat(path, &st);

    *elf = (struct elf_file){.fd = -1};
    /* A report can name anything as a module, and opening a device may have effects. */
    if (error || !S_ISREG(st.st_mode))
        return error ? error : -ENOEXEC;
    elf->fd = sys_open(path, O_RDONLY | O_NONBLOCK, 0);
    error = elf->fd < 0 ? elf->fd : read_header(elf, build_id);
    if (error)
        elf_file_close(elf);
    return error;
}

void elf_file_close(struct elf_file *elf)
{
    sys_close_at_exit(&elf->fd);
    *elf = (struct elf_file){.fd = -1};
}

void elf_file_string(const struct elf_file *elf, uint64_t offset, char *string, size_t room)
{
    long length = sys_call(SYS_pread64, elf->fd, string, room - 1, offset);

    string[length > 0 ? length : 0] = '\0';
}

bool elf_file_section(const struct elf_file *elf, const char *name, Elf64_Shdr *section)
{
    Elf64_Shdr names;
    char found[32];

    if (!section_at(elf, elf->names_section, &names))
        return false;
    for (unsigned i = 0; section_at(elf, i, section); i++) {
        elf_file_string(elf, names.sh_offset + section->sh_name, found, sizeof found);
        if (strcmp(found, name) == 0)
            return section->sh_type != SHT_NOBITS;
    }
    return false;
}

static bool find_table(const struct elf_file *elf, uint32_t type, Elf64_Shdr *table)
{
    for (unsigned i = 0; section_at(elf, i, table); i++)
        if (table->sh_type == type)
            return true;
    return false;
}

/* All zeros if no function holds the address. */
static Elf64_Sym find_symbol(const struct elf_file *elf, const Elf64_Shdr *table, uint64_t address)
{
    SCRATCH_SCOPE;
    Elf64_Sym *symbols = scratch_get(SYMBOLS_AT_ONCE * sizeof *symbols);
    uint64_t total = table->sh_size / sizeof *symbols;

    for (uint64_t done = 0; symbols && done < total; done += SYMBOLS_AT_ONCE) {
        size_t count = total - done < SYMBOLS_AT_ONCE ? total - done : SYMBOLS_AT_ONCE;

        if (!read_at(elf, table->sh_offset + done * sizeof *symbols, symbols,
                     count * sizeof *symbols))
            break;
        for (const Elf64_Sym *symbol = symbols; symbol < symbols + count; symbol++)
            if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC &&
                address - symbol->st_value < symbol->st_size)
                return *symbol;
    }
    return (Elf64_Sym){0};
}

/* Rust ends a name with a hash that changes with the compiler and its options. */
static void trim_rust_hash(char *name)
{
    const size_t tail = strlen("17h0123456789abcdefE");
    size_t length = strlen(name);

    if (length > tail && strncmp(name, "_ZN", 3) == 0 && name[length - 1] == 'E' &&
        strncmp(name + length - tail, "17h", 3) == 0 &&
        strspn(name + length - tail + 3, "0123456789abcdef") == 16)
        memcpy(name + length - tail, "E", sizeof "E");
}

void function_trim_suffix(char *name)
{
    static const char *const suffixes[] = {".constprop", ".isra",     ".part",
                                           ".cold",      ".lto_priv", ".llvm"};

    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char *found = strstr(name, suffixes[i]);

        if (found && strchr(".", found[strlen(suffixes[i])]))
            *found = '\0';
    }
    trim_rust_hash(name);
}

uint64_t elf_file_function(const struct elf_file *elf, uint64_t address, char name[FUNCTION_ROOM])
{
    Elf64_Shdr table, strings;
    Elf64_Sym symbol;

    *name = '\0';
    if (!find_table(elf, SHT_SYMTAB, &table) && !find_table(elf, SHT_DYNSYM, &table))
        return 0;
    symbol = find_symbol(elf, &table, address);
    if (symbol.st_name && section_at(elf, table.sh_link, &strings)) {
        elf_file_string(elf, strings.sh_offset + symbol.st_name, name, FUNCTION_ROOM);
        function_trim_suffix(name);
    }
    return symbol.st_value;
}
