#include "libfksdb/reader/source/mapping.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/os/input.h"
#include "libfksdb/os/limits.h"

#include <errno.h>
#include <inttypes.h>

/* Finding out how much memory there is takes as long as copying this much. */
enum { SURELY_FITS = 1 << 20 };

fksdb_status fksdb_memory_require(uint64_t size, const char *purpose, const char *path,
                                  fksdb_error *error)
{
    uint64_t room = size > SURELY_FITS ? fksdb_os_private_memory() : size;
    if (size > room) {
        return FKSDB_FAIL(error, FKSDB_NO_MEMORY, path,
                          "out of memory: %s needs %" PRIu64 " bytes, and the process has %" PRIu64
                          " left",
                          purpose, size, room);
    }
    return FKSDB_OK;
}

static fksdb_status allocate_copy(fksdb_mapping *mapping, size_t size, const char *path,
                                  const char *purpose, fksdb_error *error)
{
    if (fksdb_memory_require(size, purpose, path, error) != FKSDB_OK) {
        return FKSDB_NO_MEMORY;
    }
    /* A large buffer shares no page with the heap, so a lock on it begins and ends with it. */
    if (!fksdb_buffer_allocate_huge(&mapping->copy, fksdb_max(size, FKSDB_LARGE_BUFFER))) {
        return fksdb_fail_memory(error);
    }
    mapping->data = mapping->copy.data;
    mapping->size = size;
    return FKSDB_OK;
}

static fksdb_status fail_too_large(fksdb_error *error, const char *path, uint64_t size)
{
    return FKSDB_FAIL(error, FKSDB_TOO_LARGE, path,
                      "too large to map: its %" PRIu64
                      " bytes do not fit the free address space of this %zu-bit process",
                      size, 8 * sizeof(size_t));
}

static fksdb_status read_copy(fksdb_mapping *mapping, int descriptor, size_t size, const char *path,
                              const char *purpose, fksdb_error *error)
{
    uint8_t start[FKSDB_CHUNK_SIZE];
    int failure = fksdb_os_read(descriptor, start, (size_t)fksdb_min(size, sizeof start), 0);
    fksdb_status status = fksdb_system_status(error, failure, path, "read");
    if (status == FKSDB_OK) {
        fksdb_header header;
        fksdb_verdict verdict = fksdb_header_decode(start, size, fksdb_checksum, &header);
        status = fksdb_verdict_status(&verdict, path, error);
    }
    if (status == FKSDB_OK) {
        status = allocate_copy(mapping, size, path, purpose, error);
    }
    if (status == FKSDB_OK) {
        status = fksdb_system_status(error, fksdb_os_read(descriptor, mapping->copy.data, size, 0),
                                     path, "read");
    }
    return status;
}

fksdb_status fksdb_mapping_load(fksdb_mapping *mapping, int descriptor, bool copy, const char *path,
                                fksdb_error *error)
{
    *mapping = (fksdb_mapping){0};
    fksdb_file_facts facts;
    int failure = fksdb_os_describe(descriptor, NULL, &facts);
    if (failure != 0) {
        return fksdb_fail_system(error, failure, path, "stat");
    }
    if (facts.kind != FKSDB_REGULAR_FILE) {
        return FKSDB_FAIL(error, FKSDB_NOT_FKSDB, path,
                          "not an fksdb file: it is not a regular file, so it cannot be mapped");
    }
    if (facts.size > PTRDIFF_MAX) {
        return fail_too_large(error, path, facts.size);
    }
    size_t size = (size_t)facts.size;
    mapping->inode = facts.inode;
    mapping->is_own = facts.is_own;
    if (copy || size == 0) {
        return read_copy(mapping, descriptor, size, path, "a copy", error);
    }
    failure = fksdb_os_map(descriptor, size, &mapping->data);
    if (failure == ENODEV) {
        return read_copy(mapping, descriptor, size, path,
                         "its file system cannot map it, so a copy", error);
    }
    if (failure == ENOMEM) {
        return fail_too_large(error, path, size);
    }
    if (failure != 0) {
        return fksdb_fail_system(error, failure, path, "map");
    }
    mapping->size = size;
    mapping->is_mapped = true;
    fksdb_mapping_advise_all(mapping, FKSDB_RANDOM);
    return FKSDB_OK;
}

fksdb_status fksdb_mapping_wrap(fksdb_mapping *mapping, const void *data, size_t size, bool copy,
                                fksdb_error *error)
{
    *mapping = (fksdb_mapping){.data = data, .size = size};
    if (!copy || size == 0) {
        return FKSDB_OK;
    }
    fksdb_status status = allocate_copy(mapping, size, NULL, "a copy", error);
    if (status == FKSDB_OK) {
        memcpy(mapping->copy.data, data, size);
    }
    return status;
}

void fksdb_mapping_free(fksdb_mapping *mapping)
{
    if (mapping->is_mapped) {
        fksdb_os_unmap(mapping->data, mapping->size);
    }
    if (mapping->is_locked && mapping->copy.data != NULL) { /* the heap may keep its pages */
        fksdb_os_unlock(mapping->data, mapping->size);
    }
    fksdb_buffer_free(&mapping->copy);
    *mapping = (fksdb_mapping){0};
}

void fksdb_mapping_advise(const fksdb_mapping *mapping, fksdb_range range, fksdb_advice advice)
{
    if (mapping->is_mapped) {
        fksdb_os_advise(mapping->data + range.offset, (size_t)range.size, advice);
    }
}

void fksdb_mapping_advise_all(const fksdb_mapping *mapping, fksdb_advice advice)
{
    fksdb_mapping_advise(mapping, (fksdb_range){0, mapping->size}, advice);
}

void fksdb_mapping_request(const fksdb_mapping *mapping, fksdb_range range)
{
    /* Linux reads no more for one request than the device's read-ahead size, which may be this. */
    const uint64_t limit = 128 * 1024;
    uint64_t end = fksdb_min(fksdb_range_end(range), mapping->size);
    for (uint64_t at = range.offset, next = 0; at < end; at = next) {
        next = fksdb_min(at - at % limit + limit, end);
        fksdb_mapping_advise(mapping, (fksdb_range){at, next - at}, FKSDB_SOON);
    }
}

bool fksdb_mapping_is_cached(const fksdb_mapping *mapping, fksdb_range range)
{
    const uint64_t samples = 32;
    uint64_t step = fksdb_max(range.size / samples, FKSDB_CHUNK_SIZE);
    for (uint64_t at = range.offset; mapping->is_mapped && at < fksdb_range_end(range);
         at += step) {
        if (!mapping->is_own || !fksdb_os_is_cached(mapping->data + at)) {
            return false;
        }
    }
    return true;
}

int fksdb_mapping_warm(const fksdb_mapping *mapping, fksdb_range range, bool lock)
{
    if (!mapping->is_mapped && mapping->copy.data == NULL) {
        return 0;
    }
    const uint8_t *data = mapping->data + range.offset;
    fksdb_mapping_advise(mapping, range, FKSDB_NORMAL);
    fksdb_os_prefault(data, (size_t)range.size);
    fksdb_mapping_advise(mapping, range, FKSDB_RANDOM);
    return lock ? fksdb_os_lock(data, (size_t)range.size) : 0;
}
