#include "support/supervised.h"

void make_bound_tree(void)
{
    sh_ok("mkdir -p host/sub && echo bound >host/f && echo secret >host/secret");
}

void skip_without_feature(const char *name)
{
    if (sh("openshim doctor | grep '^%s  *yes'", name).status != 0)
        skip("this system has no %s", name);
}

void skip_without_static_busybox(void)
{
    skip_without("busybox");
    if (sh("ldd \"$(command -v busybox)\"").status == 0)
        skip("busybox is not linked statically");
}
