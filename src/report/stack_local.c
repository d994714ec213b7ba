/* The stack of the calling thread. */
#include "report/stack.h"

#include "base/hash.h"
#include "base/path.h"
#include "base/probe.h"
#include "base/scratch.h"
#include "base/sys.h"
#include "report/unwind.h"

#include <dlfcn.h>
#include <link.h>
#include <sys/auxv.h>

enum {
    KNOWN_MODULES = 64,
    KNOWN_PATH_ROOM = 256,
    OWN_FRAMES = 32, /* that may lie between here and the program's call */
};

/* Naming a module takes a system call, which a repeated finding must not. */
static struct known_module {
    _Atomic uint64_t key; /* set last */
    struct image image;
    char path[KNOWN_PATH_ROOM];
} known[KNOWN_MODULES];
static _Atomic size_t known_count;

struct walk {
    struct registers registers;
    struct dl_find_object object;
    struct image image;
    char path[PATH_MAX];
};

static bool read_here(void *context, uint64_t address, void *into, size_t size)
{
    (void)context;
    if (!probe_readable((const void *)address, size))
        return false;
    memcpy(into, (const void *)address, size);
    return true;
}

static const struct memory this_process = {.read = read_here};

/* The loader's name for a module may be virtual or relative; the kernel's is real. */
static void find_real_path(struct walk *walk, const char *loader_name)
{
    uint64_t page = getauxval(AT_PAGESZ);
    char buffer[PROC_PATH_ROOM + 16];
    struct text link = TEXT_IN(buffer), path = TEXT_IN(walk->path);

    text_addf(&link, "/proc/self/map_files/%lx-%lx", walk->image.text_start & -page,
              (walk->image.text_end + page - 1) & -page);
    if (sys_readlink(AT_FDCWD, link.data, walk->path, sizeof walk->path) > 0 ||
        (!*loader_name &&
         sys_readlink(AT_FDCWD, "/proc/thread-self/exe", walk->path, sizeof walk->path) > 0))
        image_trim_deleted(walk->path);
    else
        text_add(&path, *loader_name ? loader_name : program_invocation_name);
}

static void describe_module(struct walk *walk)
{
    const struct link_map *map = walk->object.dlfo_link_map;
    struct image *image = &walk->image;

    *image = (struct image){.path = walk->path};
    /* For a program with gaps between its segments, glibc gives the start of just one. */
    if (!image_read(image, &this_process, (uint64_t)walk->object.dlfo_map_start) && !*map->l_name)
        image_read(image, &this_process, getauxval(AT_PHDR) & -getauxval(AT_PAGESZ));
    image->bias = map->l_addr;
    image->frame_index = (uint64_t)walk->object.dlfo_eh_frame;
    find_real_path(walk, map->l_name);
}

static void remember_module(const struct walk *walk, uint64_t key)
{
    size_t size = strlen(walk->path) + 1, index;

    if (size > KNOWN_PATH_ROOM || (index = known_count++) >= KNOWN_MODULES)
        return;
    known[index].image = walk->image;
    known[index].image.path = memcpy(known[index].path, walk->path, size);
    known[index].key = key;
}

static const struct image *module_at(struct walk *walk, uint64_t address)
{
    const struct dl_find_object *object = &walk->object;
    uint64_t key;

    if (_dl_find_object((void *)address, &walk->object) != 0 || !object->dlfo_link_map)
        return NULL;
    key = hash_word((uint64_t)object->dlfo_map_start, (uint64_t)object->dlfo_eh_frame << 20);
    key = hash_string(key, object->dlfo_link_map->l_name) | 1;
    for (size_t i = 0; i < known_count && i < KNOWN_MODULES; i++)
        if (known[i].key == key)
            return &known[i].image;
    describe_module(walk);
    remember_module(walk, key);
    return &walk->image;
}

/* Code that is in no module, a JIT compiler's, has no lasting address. */
static bool push_address(struct walk *walk, struct stack *stack, uint64_t address)
{
    const struct image *image = module_at(walk, address);

    if (!image)
        return stack_push(stack, "", 0);
    return stack_push_built(stack, image->path, image->build_id, address - image->bias);
}

void stack_of_address(struct stack *stack, const void *return_address)
{
    SCRATCH_SCOPE;
    struct walk *walk = return_address ? scratch_get(sizeof *walk) : NULL;

    stack_clear(stack);
    if (walk)
        push_address(walk, stack, (uint64_t)return_address - 1);
}

static bool step(struct walk *walk)
{
    const struct image *image = module_at(walk, registers_place(&walk->registers));

    return image && unwind_step(&this_process, image, &walk->registers);
}

static bool climb_to(struct walk *walk, const void *site)
{
    for (int i = 0; i < OWN_FRAMES && step(walk); i++)
        if (walk->registers.pc == ((uint64_t)site & CODE_ADDRESS_MASK))
            return true;
    return false;
}

NOINLINE void stack_unwind_local(struct caller *caller, struct stack *stack, size_t limit)
{
    SCRATCH_SCOPE;
    struct walk *walk;

    stack_of_address(stack, limit > 0 ? caller->site : NULL);
    if (limit <= 1 || stack->count == 0 || !(walk = scratch_get(sizeof *walk)))
        return;
    walk->registers.known = UINT64_C(1) << REGISTER_SP | UINT64_C(1) << REGISTER_FP;
    walk->registers.interrupted = true;
    walk->registers.pc = capture_registers(walk->registers.values);
    if (!climb_to(walk, caller->site))
        return;
    while (stack->count < limit && step(walk) &&
           push_address(walk, stack, registers_place(&walk->registers)))
        continue;
}
