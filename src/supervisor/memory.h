/* Another process's memory. Functions return a negative errno: -EFAULT for a bad address. */
#ifndef OPENSHIM_SUPERVISOR_MEMORY_H
#define OPENSHIM_SUPERVISOR_MEMORY_H

#include "base/base.h"

int memory_read(pid_t tid, uint64_t address, void *into, size_t size);
int memory_write(pid_t tid, uint64_t address, const void *from, size_t size);
/*
 * Reads items of `item_size` bytes up to the first that is all zero, such as a string or an argv,
 * and returns how many come before it. Returns `room` if none of that many is.
 */
long memory_read_list(pid_t tid, uint64_t address, void *into, size_t item_size, size_t room);

#endif
