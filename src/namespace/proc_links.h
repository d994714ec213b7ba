/* The links in /proc that mean something else to each process, or lead to an open file. */
#ifndef OPENSHIM_NAMESPACE_PROC_LINKS_H
#define OPENSHIM_NAMESPACE_PROC_LINKS_H

#include "namespace/names.h"

enum proc_link_kind {
    PROC_ORDINARY,
    PROC_SELF,     /* /proc/self or thread-self, for a remote caller */
    PROC_NAMED,    /* cwd, root, exe or fd/N, leading to something that has a virtual name */
    PROC_NAMELESS, /* one that only the kernel can follow: to a pipe, a namespace, another root */
    PROC_TOO_DEEP, /* to a file whose name is too long for the kernel to tell */
};

/* Tells what the symlink at `host` is. For PROC_SELF and PROC_NAMED, name->virtual is its text. */
enum proc_link_kind proc_link_read(struct caller *caller, const char *host, struct name *name);

#endif
