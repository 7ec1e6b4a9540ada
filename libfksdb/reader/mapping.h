/* Bringing a file's bytes into memory, and telling the system how they will be used. */
#ifndef FKSDB_READER_MAPPING_H
#define FKSDB_READER_MAPPING_H

#include "libfksdb/reader/handle.h"

/* Maps a regular file for random access, or reads a copy of it. */
fksdb_status fksdb_image_load(fksdb_image *image, int descriptor, bool copy, const char *path,
                              fksdb_error *error);

/* Borrows the caller's bytes, or makes a copy of them. */
fksdb_status fksdb_image_wrap(fksdb_image *image, const void *data, size_t size, bool copy,
                              fksdb_error *error);

/* Ignores an empty image, and leaves one. */
void fksdb_image_free(fksdb_image *image);

/* Does nothing unless the image is mapped. */
void fksdb_image_advise(const fksdb_image *image, fksdb_range range, fksdb_advice advice);
void fksdb_image_advise_all(const fksdb_image *image, fksdb_advice advice);

/* Under FKSDB_OPEN_ONE_PASS, gives back the pages behind a pass that went from one offset to
 * another, each time that it crosses a step. */
enum { FKSDB_RELEASE_STEP = 256 * 1024 };

static inline void fksdb_image_pass(const fksdb_image *image, uint64_t from, uint64_t to)
{
    if (image->is_one_pass && from / FKSDB_RELEASE_STEP != to / FKSDB_RELEASE_STEP) {
        /* A fault also maps its neighbours, so reach back over the step before. */
        uint64_t start = from - fksdb_min(from, 2 * FKSDB_RELEASE_STEP);
        fksdb_image_advise(image, (fksdb_range){start, to - start}, FKSDB_DONE);
    }
}

/* Reads the range from disk, and locks it in memory if asked to. Returns 0 or an errno. */
int fksdb_image_warm(const fksdb_image *image, fksdb_range range, bool lock);

#endif
