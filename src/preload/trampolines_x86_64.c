#include "preload/trampolines.h"

#ifdef __x86_64__
/* clang-format off */
__asm__(".macro begin name\n"
        "    .globl \\name\n"
        "    .type \\name, @function\n"
        "\\name:\n"
        "    .cfi_startproc\n"
        "    endbr64\n"
        ".endm\n"

        ".macro loader name, path\n"
        "    begin \\name\n"
        "    push %rdi\n"
        "    push %rsi\n"
        "    push %rdx\n"
        "    .cfi_adjust_cfa_offset 24\n"
        "    mov \\path, %rdi\n"
        "    call trampoline_\\name\n"
        "    mov %rdx, %r11\n"
        "    pop %rdx\n"
        "    pop %rsi\n"
        "    pop %rdi\n"
        "    .cfi_adjust_cfa_offset -24\n"
        "    mov %rax, \\path\n"
        "    jmp *%r11\n"
        "    .cfi_endproc\n"
        ".endm\n"

        ".pushsection .text\n"
        "loader dlopen, %rdi\n"
        "loader dlmopen, %rsi\n"

        "begin vfork\n"
        "    pop %rdi\n"
        "    .cfi_undefined rip\n"
        "    call trampoline_before_vfork\n"
        "    call *%rax\n"
        "    mov %eax, %edi\n"
        "    call trampoline_after_vfork\n"
        "    push %rdx\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".globl __vfork\n"
        ".set __vfork, vfork\n"
        ".popsection\n");
/* clang-format on */
#endif
