#include "namespace/cache.h"

_Atomic uint64_t cached_directories[CACHE_SLOTS];
