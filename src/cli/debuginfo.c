#include "cli/debuginfo.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/sys.h"
#include "cli/records.h"
#include "report/origin.h"

#define DEBUG_ROOT "/usr/lib/debug"

enum {
    OPEN_MODULES = 16
};

static struct module {
    uint64_t key, last_used; /* 0 while the entry is free */
    struct debuginfo info;
    Elf *elf;
} modules[OPEN_MODULES];

PRINTF_LIKE(3, 4)
static bool try_file(struct elf_file *elf, const struct record_frame *frame, const char *format,
                     ...)
{
    char buffer[2 * PATH_MAX];
    struct text path = TEXT_IN(buffer);
    va_list arguments;

    va_start(arguments, format);
    text_vaddf(&path, format, arguments);
    va_end(arguments);
    return !path.cut && elf_file_open(elf, path.data, frame->build_id) == 0;
}

/* Only a build ID can vouch for a file in another place than the recorded one. */
static bool find_binary(struct elf_file *elf, const struct record_frame *frame, pid_t pid)
{
    const char *directory = records_directory();

    if (try_file(elf, frame, "%s", frame->module))
        return true;
    if (!frame->build_id || !*frame->build_id)
        return false;
    if (try_file(elf, frame, "/proc/%d/exe", pid))
        return true;
    /* A report from another machine: look for each tail of the path in this directory. */
    for (const char *tail = frame->module; directory && (tail = strchr(tail, '/')); tail++)
        if (try_file(elf, frame, "%s%s", directory, tail))
            return true;
    return false;
}

/* The places that gdb looks in. */
static bool find_separate(struct elf_file *debug, const struct elf_file *binary,
                          const struct record_frame *frame)
{
    const char *module = frame->module, *id = frame->build_id;
    int folder = (int)(path_last(module) - module);
    char link[NAME_MAX + 1];
    Elf64_Shdr section;

    if (id && strlen(id) > 2 &&
        try_file(debug, frame, DEBUG_ROOT "/.build-id/%.*s/%s.debug", 2, id, id + 2))
        return true;
    if (!elf_file_section(binary, ".gnu_debuglink", &section))
        return false;
    elf_file_string(binary, section.sh_offset, link, sizeof link);
    return (strcmp(link, module + folder) != 0 &&
            try_file(debug, frame, "%.*s%s", folder, module, link)) ||
           try_file(debug, frame, "%.*s.debug/%s", folder, module, link) ||
           try_file(debug, frame, DEBUG_ROOT "%.*s%s", folder, module, link);
}

static bool has_dwarf(const struct elf_file *elf)
{
    Elf64_Shdr section;

    return elf_file_section(elf, ".debug_info", &section) ||
           elf_file_section(elf, ".zdebug_info", &section);
}

static void load(struct module *module, const struct record_frame *frame, pid_t pid)
{
    struct elf_file *symbols = &module->info.symbols, debug;

    *symbols = (struct elf_file){.fd = -1};
    find_binary(symbols, frame, pid);
    if (!has_dwarf(symbols) && find_separate(&debug, symbols, frame)) {
        elf_file_close(symbols);
        *symbols = debug;
    }
    /* No finding belongs in libc, and unpacking its lines takes longer than all the rest. */
    if (!has_dwarf(symbols) || origin_is_runtime_module(frame->module) || !libdw_load())
        return;
    /* Read, not mapped: the run itself may rewrite the file, and SIGBUS would end the monitor. */
    module->elf = libdw.elf_begin(symbols->fd, ELF_C_READ, NULL);
    module->info.dwarf =
        module->elf ? libdw.dwarf_begin_elf(module->elf, DWARF_C_READ, NULL) : NULL;
}

static void unload(struct module *module)
{
    if (module->info.dwarf)
        libdw.dwarf_end(module->info.dwarf);
    if (module->elf)
        libdw.elf_end(module->elf);
    if (module->key)
        elf_file_close(&module->info.symbols);
    *module = (struct module){0};
}

/* What is at the path counts too: it may be rebuilt, or put back, between two records. */
static uint64_t key_of(const struct record_frame *frame)
{
    uint64_t key =
        hash_string(hash_string(0, frame->module), frame->build_id ? frame->build_id : "");
    struct stat st;

    if (sys_stat(frame->module, &st) == 0)
        key = hash_bytes(hash_word(key, st.st_ino), &st.st_ctim, sizeof st.st_ctim);
    return key | 1;
}

const struct debuginfo *debuginfo_for(const struct record_frame *frame, pid_t pid)
{
    static uint64_t uses;
    uint64_t key = key_of(frame);
    struct module *module = modules;

    for (size_t i = 0; i < OPEN_MODULES && module->key != key; i++)
        if (modules[i].key == key || modules[i].last_used < module->last_used)
            module = &modules[i];
    if (module->key != key) {
        unload(module);
        load(module, frame, pid);
        module->key = key;
    }
    module->last_used = ++uses;
    return &module->info;
}
