/*
 * vfork returns twice through one stack, and dlopen goes by its caller's address, so neither may
 * have a C frame around it. Each architecture has a few instructions that call these.
 */
#ifndef OPENSHIM_PRELOAD_TRAMPOLINES_H
#define OPENSHIM_PRELOAD_TRAMPOLINES_H

/* Comes back in two registers. */
struct jump {
    long value;
    const void *target;
};

/* Keeps the return address, and returns the next vfork. */
void *trampoline_before_vfork(const void *return_address);
/* In both processes: the result, and the address to return it to. */
struct jump trampoline_after_vfork(int result);

/* The path to pass on, and the function to jump to. */
struct jump trampoline_dlopen(const char *path);
struct jump trampoline_dlmopen(const char *path);

#endif
