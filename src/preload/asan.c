/*
 * AddressSanitizer's shared runtime refuses to start unless it is the first library that
 * dl_iterate_phdr() shows, lest malloc be someone else's. This library has no malloc, and passes
 * on to ASan the calls that both intercept. So it keeps out of that one listing.
 *
 * ASan's string functions do not work yet at that point, so nothing here may call one.
 */
#include "preload/preload.h"

#include <dlfcn.h>
#include <link.h>

typedef int visitor(struct dl_phdr_info *info, size_t size, void *data);

struct visit {
    visitor *visit;
    void *data;
};

static const struct link_map *module_at(const void *address)
{
    struct dl_find_object found;

    return _dl_find_object((void *)address, &found) == 0 ? found.dlfo_link_map : NULL;
}

static bool is_asan(const struct link_map *module)
{
    for (const char *at = module ? module->l_name : ""; *at; at++)
        if (at[0] == 'a' && at[1] == 's' && at[2] == 'a' && at[3] == 'n')
            return true;
    return false;
}

static int visit_others(struct dl_phdr_info *info, size_t size, void *data)
{
    const struct link_map *self = module_at(&preload);
    const struct visit *visit = data;

    return self && info->dlpi_addr == self->l_addr ? 0 : visit->visit(info, size, visit->data);
}

EXPORT int dl_iterate_phdr(visitor *visit, void *data)
{
    __typeof__(&dl_iterate_phdr) next;

    if (atomic_load(&preload.started))
        return NEXT(dl_iterate_phdr)(visit, data);
    next = dlsym(RTLD_NEXT, "dl_iterate_phdr");
    return is_asan(module_at(CALL_SITE)) ? next(visit_others, &(struct visit){visit, data})
                                         : next(visit, data);
}
