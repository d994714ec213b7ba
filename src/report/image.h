/* An ELF module as it lies in the memory of a process, this one or another. */
#ifndef OPENSHIM_REPORT_IMAGE_H
#define OPENSHIM_REPORT_IMAGE_H

#include "base/base.h"

enum {
    BUILD_ID_ROOM = 65 /* in hex; a longer one is cut */
};

/* Bytes by address, or those of a file by offset. */
struct memory {
    bool (*read)(void *context, uint64_t address, void *into, size_t size);
    void *context;
};

struct image {
    uint64_t bias;                 /* what loading added to the addresses that it was linked at */
    uint64_t text_start, text_end; /* its first executable segment */
    uint64_t frame_index;          /* .eh_frame_hdr; 0 if it has none */
    uint64_t frames, frames_size;  /* .eh_frame; needed only without that index */
    const char *path;              /* a real one */
    char build_id[BUILD_ID_ROOM];
};

static inline bool memory_read(const struct memory *memory, uint64_t address, void *into,
                               size_t size)
{
    return memory->read(memory->context, address, into, size);
}

/* Fills in what the program headers tell. False unless a 64-bit ELF header is at `header`. */
bool image_read(struct image *image, const struct memory *memory, uint64_t header);
/* Looks through a run of notes. Leaves `hex` alone if none is the build ID. */
void image_find_build_id(const struct memory *memory, uint64_t notes, uint64_t size,
                         char hex[BUILD_ID_ROOM]);
/* Takes off what /proc adds to the path of a file that has been removed or replaced. */
void image_trim_deleted(char *path);

#endif
