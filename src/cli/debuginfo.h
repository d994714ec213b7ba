/* A module's symbols and DWARF, from its own file or a separate one. Never from the network. */
#ifndef OPENSHIM_CLI_DEBUGINFO_H
#define OPENSHIM_CLI_DEBUGINFO_H

#include "cli/linkage/linkage.h"
#include "report/elf_file.h"
#include "report/record.h"

struct debuginfo {
    struct elf_file symbols; /* its fd is -1 if the module was not found */
    Dwarf *dwarf;            /* or NULL */
};

/*
 * For the module of a frame of process `pid`, which may have ended. It lasts until the next call.
 * A few modules are kept open, so that memory and descriptors stay bounded.
 */
const struct debuginfo *debuginfo_for(const struct record_frame *frame, pid_t pid);

#endif
