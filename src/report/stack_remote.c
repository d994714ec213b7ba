/* The stack of a thread that waits for the supervisor. */
#include "report/stack.h"

#include "base/maps.h"
#include "base/path.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "report/elf_file.h"
#include "report/unwind.h"

enum {
    PAGE = 4096,
    CACHED_PAGES = 16,
};

struct walk {
    const struct remote_thread *thread;
    struct memory memory;
    struct registers registers;
    /* The module of the last frame, and its mapping that held the frame. */
    struct image image;
    uint64_t start, end;
    char path[PATH_MAX];
    uint64_t page_ends[CACHED_PAGES]; /* 0 for none */
    char pages[CACHED_PAGES][PAGE];
};

static bool read_cached(void *context, uint64_t address, void *into, size_t size)
{
    struct walk *walk = context;

    for (size_t done = 0, piece; done < size; done += piece) {
        uint64_t at = address + done, page = at - at % PAGE, slot = at / PAGE % CACHED_PAGES;

        if (walk->page_ends[slot] != page + PAGE - 1) {
            walk->page_ends[slot] = 0;
            if (!walk->thread->read(walk->thread->context, page, walk->pages[slot], PAGE))
                return false;
            walk->page_ends[slot] = page + PAGE - 1;
        }
        piece = size - done < PAGE - at % PAGE ? size - done : PAGE - at % PAGE;
        memcpy((char *)into + done, walk->pages[slot] + at % PAGE, piece);
    }
    return true;
}

/* The only escape in /proc/PID/maps is the one for a newline. */
static void copy_path(struct walk *walk, const char *listed)
{
    static const char newline[] = "\\012";
    struct text path = TEXT_IN(walk->path);

    for (const char *found; (found = strstr(listed, newline)); listed = found + strlen(newline))
        text_addf(&path, "%.*s\n", (int)(found - listed), listed);
    text_add(&path, listed);
    image_trim_deleted(walk->path);
}

/* A static executable may have no index of its frames, and section headers are not loaded. */
static void find_frames_in_file(struct image *image)
{
    struct elf_file elf;
    Elf64_Shdr section;

    if (elf_file_open(&elf, image->path, image->build_id) < 0)
        return;
    if (elf_file_section(&elf, ".eh_frame", &section)) {
        image->frames = image->bias + section.sh_addr;
        image->frames_size = section.sh_size;
    }
    elf_file_close(&elf);
}

static bool find_module(struct walk *walk, uint64_t address)
{
    SCRATCH_SCOPE;
    struct mapping first = {0}, found;
    struct maps maps;

    if (address - walk->start < walk->end - walk->start)
        return true;
    walk->image = (struct image){.path = walk->path};
    maps_start(&maps, walk->thread->tid);
    do {
        if (!maps_next(&maps, &found))
            return false;
        /* A module's ELF header is in the last mapping so far that has its file's start. */
        if (found.offset == 0 && found.inode)
            first = found;
    } while (!mapping_holds(&found, address));
    if (!found.inode)
        return false;
    copy_path(walk, found.path);
    /* An offset in the file is the best that is left if the header cannot be read. */
    if (first.inode != found.inode || !image_read(&walk->image, &walk->memory, first.start))
        walk->image.bias = found.start - found.offset;
    else if (!walk->image.frame_index)
        find_frames_in_file(&walk->image);
    walk->start = found.start;
    walk->end = found.end;
    return true;
}

/* Go has no .eh_frame, but it has symbols. */
static bool step(struct walk *walk)
{
    uint64_t offset = registers_place(&walk->registers) - walk->image.bias, function;
    char name[FUNCTION_ROOM];
    struct elf_file elf;

    if (unwind_step(&walk->memory, &walk->image, &walk->registers))
        return true;
    elf_file_open(&elf, walk->path, walk->image.build_id);
    function = elf_file_function(&elf, offset, name);
    elf_file_close(&elf);
    return function &&
           unwind_step_by_search(&walk->memory, walk->image.bias + function, &walk->registers);
}

void stack_unwind_remote(const struct remote_thread *thread, struct stack *stack, size_t limit)
{
    SCRATCH_SCOPE;
    struct walk *walk = scratch_get(sizeof *walk);

    stack_clear(stack);
    if (!walk)
        return;
    memset(walk, 0, offsetof(struct walk, pages));
    walk->thread = thread;
    walk->memory = (struct memory){read_cached, walk};
    walk->registers.pc = thread->pc;
    walk->registers.values[REGISTER_SP] = thread->sp;
    walk->registers.known = UINT64_C(1) << REGISTER_SP;
    while (stack->count < limit) {
        uint64_t place = registers_place(&walk->registers);

        if (!find_module(walk, place) ||
            !stack_push_built(stack, walk->path, walk->image.build_id, place - walk->image.bias) ||
            !thread->sp || stack->count == limit || !step(walk))
            break;
    }
}
