#include "supervisor/features.h"

#include "base/sys.h"

#include <stdlib.h>

const char *features_why_blind(void)
{
    char self[16];

    if (sys_readlink(AT_FDCWD, "/proc/self", self, sizeof self) < 0 ||
        strtol(self, NULL, 10) != sys_getpid())
        return "/proc does not show this process";
    return NULL;
}
