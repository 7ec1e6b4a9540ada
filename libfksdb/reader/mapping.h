/* Bringing a file's bytes into memory, and telling the system how they will be used. */
#ifndef FKSDB_READER_MAPPING_H
#define FKSDB_READER_MAPPING_H

#include "libfksdb/reader/handle.h"

/* Maps a regular file for random access, or reads a copy of it. */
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

/* Under FKSDB_OPEN_ONE_PASS, gives back the pages behind a pass that went from one offset to
 * another, each time that it crosses a step. */
enum { FKSDB_RELEASE_STEP = 256 * 1024 };

static inline void fksdb_mapping_pass(const fksdb_mapping *mapping, uint64_t from, uint64_t to)
{
    if (mapping->is_one_pass && from / FKSDB_RELEASE_STEP != to / FKSDB_RELEASE_STEP) {
        /* A fault also maps its neighbours, so reach back over the step before. */
        uint64_t start = from - fksdb_min(from, 2 * FKSDB_RELEASE_STEP);
        fksdb_mapping_advise(mapping, (fksdb_range){start, to - start}, FKSDB_DONE);
    }
}

/* Reads the range from disk, and locks it in memory if asked to. Returns 0 or an errno. */
int fksdb_mapping_warm(const fksdb_mapping *mapping, fksdb_range range, bool lock);

#endif
