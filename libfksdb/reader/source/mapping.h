/* Bringing a file's bytes into memory, and telling the system how they will be used. */
#ifndef FKSDB_READER_SOURCE_MAPPING_H
#define FKSDB_READER_SOURCE_MAPPING_H

#include "libfksdb/common/error.h"
#include "libfksdb/os/memory.h"

/* Where a file's bytes are. */
typedef struct {
    const uint8_t *data;
    size_t size;
    uint64_t inode;
    bool is_mapped;
    bool is_own; /* Linux says of the files of others that all their pages are cached */
    bool is_one_pass, is_locked;
    fksdb_buffer copy; /* if the bytes are neither mapped nor the caller's */
} fksdb_mapping;

/* Fails with FKSDB_NO_MEMORY unless the process has room for so many more bytes. The system would
 * grant them in any case, and kill the process as they were filled. */
fksdb_status fksdb_memory_require(uint64_t size, const char *purpose, const char *path,
                                  fksdb_error *error);

/* Maps a regular file for random access. If asked to, or if it cannot be mapped, reads a copy of it
 * instead, once its header has been accepted. Free the mapping whatever this returns. */
fksdb_status fksdb_mapping_load(fksdb_mapping *mapping, int descriptor, bool copy, const char *path,
                                fksdb_error *error);

/* Borrows the caller's bytes, or makes a copy of them. */
fksdb_status fksdb_mapping_wrap(fksdb_mapping *mapping, const void *data, size_t size, bool copy,
                                fksdb_error *error);

/* Ignores an empty mapping, and leaves one. */
void fksdb_mapping_free(fksdb_mapping *mapping);

/* Does nothing unless the mapping is mapped. */
void fksdb_mapping_advise(const fksdb_mapping *mapping, fksdb_range range, fksdb_advice advice);
void fksdb_mapping_advise_all(const fksdb_mapping *mapping, fksdb_advice advice);

/* Starts reading a range from disk, as far as it lies in the file, and does not wait. */
void fksdb_mapping_request(const fksdb_mapping *mapping, fksdb_range range);

/* Under FKSDB_OPEN_ONE_PASS, gives back the pages behind a pass that went from one offset to
 * another, each time that it crosses a step. */
enum { FKSDB_RELEASE_STEP = 256 * 1024, FKSDB_LARGEST_FOLIO = 2 << 20 };

static inline void fksdb_mapping_pass(const fksdb_mapping *mapping, uint64_t from, uint64_t to)
{
    if (mapping->is_one_pass && from / FKSDB_RELEASE_STEP != to / FKSDB_RELEASE_STEP) {
        /* A fault maps all of a large folio, the part that has been passed too. */
        uint64_t start = from - fksdb_min(from, FKSDB_LARGEST_FOLIO + FKSDB_RELEASE_STEP);
        fksdb_mapping_advise(mapping, (fksdb_range){start, to - start}, FKSDB_DONE);
    }
}

/* True if a sample of its pages are all known to be in memory. */
bool fksdb_mapping_is_cached(const fksdb_mapping *mapping, fksdb_range range);

/* Reads the range from disk, and locks it in memory if asked to. Returns 0 or an errno. */
int fksdb_mapping_warm(const fksdb_mapping *mapping, fksdb_range range, bool lock);

#endif
