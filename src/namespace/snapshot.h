/*
 * A directory's entries, sorted by a hash of their names. One that is only partly read is kept,
 * so that a large directory is not gathered again for each buffer.
 */
#ifndef OPENSHIM_NAMESPACE_SNAPSHOT_H
#define OPENSHIM_NAMESPACE_SNAPSHOT_H

#include "base/base.h"

struct snapshot;

/* The one that was kept for `key`, unless `fresh`; else an empty one. NULL without memory. */
struct snapshot *snapshot_take(uint64_t key, bool fresh);
void snapshot_put(struct snapshot *snapshot, bool keep);
bool snapshot_is_sorted(const struct snapshot *snapshot);

/* These may move the snapshot. */
int snapshot_add(struct snapshot **snapshot, const char *name, size_t length, ino_t ino,
                 unsigned char type);
int snapshot_sort(struct snapshot **snapshot);

/* Fills `buffer` as getdents64 does with the entries after *position, and advances that. */
long snapshot_read(const struct snapshot *snapshot, long *position, char *buffer, size_t size,
                   bool *finished);

#endif
