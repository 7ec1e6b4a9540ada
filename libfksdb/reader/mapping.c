#include "libfksdb/reader/mapping.h"

#include "libfksdb/os/files.h"

#include <errno.h>
#include <inttypes.h>

static fksdb_status allocate_copy(fksdb_image *image, size_t size, fksdb_error *error)
{
    /* A large buffer shares no page with the heap, so a lock on it begins and ends with it. */
    if (!fksdb_buffer_allocate_huge(&image->copy, fksdb_max(size, FKSDB_LARGE_BUFFER))) {
        return fksdb_fail_memory(error);
    }
    image->data = image->copy.data;
    image->size = size;
    return FKSDB_OK;
}

static fksdb_status fail_too_large(fksdb_error *error, const char *path, uint64_t size)
{
    return FKSDB_FAIL(error, FKSDB_TOO_LARGE, path,
                      "too large to map: its %" PRIu64
                      " bytes do not fit the free address space of this %zu-bit process",
                      size, 8 * sizeof(size_t));
}

fksdb_status fksdb_image_load(fksdb_image *image, int descriptor, bool copy, const char *path,
                              fksdb_error *error)
{
    *image = (fksdb_image){0};
    struct stat status;
    int failure = fksdb_os_stat(descriptor, NULL, 0, &status);
    if (failure != 0) {
        return fksdb_fail_system(error, failure, path, "stat");
    }
    if (!S_ISREG(status.st_mode)) {
        return FKSDB_FAIL(error, FKSDB_NOT_FKSDB, path,
                          "not an fksdb file: it is not a regular file, so it cannot be mapped");
    }
    if ((uint64_t)status.st_size > PTRDIFF_MAX) {
        return fail_too_large(error, path, (uint64_t)status.st_size);
    }
    size_t size = (size_t)status.st_size;
    image->inode = (uint64_t)status.st_ino;
    if (copy || size == 0) {
        fksdb_status result = allocate_copy(image, size, error);
        return result != FKSDB_OK
                   ? result
                   : fksdb_system_status(
                         error, fksdb_os_read(descriptor, image->copy.data, size, 0), path, "read");
    }
    failure = fksdb_os_map(descriptor, size, &image->data);
    if (failure != 0) {
        return failure == ENOMEM ? fail_too_large(error, path, size)
                                 : fksdb_fail_system(error, failure, path, "map");
    }
    image->size = size;
    image->is_mapped = true;
    fksdb_image_advise_all(image, FKSDB_RANDOM);
    return FKSDB_OK;
}

fksdb_status fksdb_image_wrap(fksdb_image *image, const void *data, size_t size, bool copy,
                              fksdb_error *error)
{
    *image = (fksdb_image){.data = data, .size = size};
    if (!copy || size == 0) {
        return FKSDB_OK;
    }
    fksdb_status status = allocate_copy(image, size, error);
    if (status == FKSDB_OK) {
        memcpy(image->copy.data, data, size);
    }
    return status;
}

void fksdb_image_free(fksdb_image *image)
{
    if (image->is_mapped) {
        fksdb_os_unmap(image->data, image->size);
    }
    fksdb_buffer_free(&image->copy);
    *image = (fksdb_image){0};
}

void fksdb_image_advise(const fksdb_image *image, fksdb_range range, fksdb_advice advice)
{
    if (image->is_mapped) {
        fksdb_os_advise(image->data + range.offset, (size_t)range.size, advice);
    }
}

void fksdb_image_advise_all(const fksdb_image *image, fksdb_advice advice)
{
    fksdb_image_advise(image, (fksdb_range){0, image->size}, advice);
}

int fksdb_image_warm(const fksdb_image *image, fksdb_range range, bool lock)
{
    if (!image->is_mapped && image->copy.data == NULL) {
        return 0;
    }
    const uint8_t *data = image->data + range.offset;
    fksdb_image_advise(image, range, FKSDB_NORMAL);
    fksdb_os_prefault(data, (size_t)range.size);
    fksdb_image_advise(image, range, FKSDB_RANDOM);
    return lock ? fksdb_os_lock(data, (size_t)range.size) : 0;
}
