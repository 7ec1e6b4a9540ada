/* Bringing a file's bytes into memory, and telling the system how they will be used. */
#ifndef FKSDB_READER_IMAGE_H
#define FKSDB_READER_IMAGE_H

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

/* Reads the range from disk, and locks it in memory if asked to. Returns 0 or an errno. */
int fksdb_image_warm(const fksdb_image *image, fksdb_range range, bool lock);

#endif
