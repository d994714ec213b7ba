#include "preload/trampolines.h"

#ifdef __aarch64__
/* clang-format off */
__asm__(".macro begin name\n"
        "    .globl \\name\n"
        "    .type \\name, %function\n"
        "    .balign 4\n"
        "\\name:\n"
        "    .cfi_startproc\n"
        "    hint 34\n" /* bti c */
        ".endm\n"

        ".macro loader name, path\n"
        "    begin \\name\n"
        "    stp x0, x1, [sp, -32]!\n"
        "    stp x2, x30, [sp, 16]\n"
        "    .cfi_adjust_cfa_offset 32\n"
        "    .cfi_rel_offset x30, 24\n"
        "    mov x0, \\path\n"
        "    bl trampoline_\\name\n"
        "    mov x17, x0\n"
        "    mov x16, x1\n"
        "    ldp x2, x30, [sp, 16]\n"
        "    ldp x0, x1, [sp], 32\n"
        "    .cfi_adjust_cfa_offset -32\n"
        "    .cfi_restore x30\n"
        "    mov \\path, x17\n"
        "    br x16\n"
        "    .cfi_endproc\n"
        ".endm\n"

        ".pushsection .text\n"
        "loader dlopen, x0\n"
        "loader dlmopen, x1\n"

        "begin vfork\n"
        "    mov x0, x30\n"
        "    .cfi_undefined x30\n"
        "    bl trampoline_before_vfork\n"
        "    blr x0\n"
        "    bl trampoline_after_vfork\n"
        "    ret x1\n"
        "    .cfi_endproc\n"
        ".globl __vfork\n"
        ".set __vfork, vfork\n"
        ".popsection\n");
/* clang-format on */
#endif
