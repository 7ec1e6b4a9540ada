#include "libfksdb/writer/spool/block_store.h"

#include "libfksdb/common/assert.h"
#include "libfksdb/common/checksum.h"
#include "libfksdb/os/output.h"
#include "libfksdb/os/thread.h"

#include <stdlib.h>

/* A part is full at a quarter of the size of those before it, so a terabyte takes 42 of them. */
enum { UNIT = 4096, LEAST_PART = 64 << 20, PART_FRACTION = 4 };

void fksdb_block_store_free(fksdb_block_store *store)
{
    for (size_t i = 0; i < store->part_count; i++) {
        fksdb_os_close(&store->parts[i].descriptor);
    }
    free(store->parts);
    fksdb_buffer_free(&store->kept);
}

size_t fksdb_block_payload(size_t block_size)
{
    return block_size - block_size / UNIT * FKSDB_ENTRY_SIZE;
}

static int create_nameless(int directory, int *descriptor)
{
    char name[FKSDB_TEMPORARY_NAME_SIZE];
    int failure = fksdb_os_create(directory, name, 0600, descriptor);
    if (name[0] != '\0') {
        failure = fksdb_os_remove(directory, name, 0);
    }
    if (failure != 0) {
        fksdb_os_close(descriptor);
    }
    return failure;
}

int fksdb_temporary_create(const fksdb_context *build, int *descriptor)
{
    int failure = create_nameless(build->spool_directory, descriptor);
    /* Another build may have made the set's directory, failed, and taken it away again. */
    if (failure != 0 && build->spools_in_set && fksdb_os_was_removed(build->spool_directory)) {
        int parent = -1;
        if (fksdb_os_open(build->spool_directory, "..", O_RDONLY | O_DIRECTORY, &parent) == 0) {
            failure = create_nameless(parent, descriptor);
        }
        fksdb_os_close(&parent);
    }
    return failure;
}

static int add_part(fksdb_block_store *store, const fksdb_context *build, uint64_t first_block)
{
    fksdb_block_part *parts = realloc(store->parts, (store->part_count + 1) * sizeof *parts);
    if (parts == NULL) {
        return ENOMEM;
    }
    store->parts = parts;
    parts[store->part_count].first_block = first_block;
    int failure = fksdb_temporary_create(build, &parts[store->part_count].descriptor);
    if (failure == 0) {
        store->part_count++;
        store->process = fksdb_os_process();
    }
    return failure;
}

static fksdb_block find_block(const fksdb_block_store *store, uint64_t number)
{
    fksdb_block block = {NULL, store->block_size,          number,
                         -1,   number * store->block_size, store->kept.data};
    if (block.kept == NULL) {
        const fksdb_block_part *part = &store->parts[store->part_count - 1];
        while (part->first_block > number) {
            part--;
        }
        block.descriptor = part->descriptor;
        block.offset -= part->first_block * store->block_size;
    }
    return block;
}

bool fksdb_block_store_would_spill(const fksdb_block_store *store, uint64_t count)
{
    return store->kept.data != NULL &&
           store->block_count + count > store->kept.size / store->block_size;
}

static int spill_kept(fksdb_block_store *store, const fksdb_context *build)
{
    fksdb_buffer kept = store->kept;
    store->kept = (fksdb_buffer){NULL, 0};
    int failure = add_part(store, build, 0);
    for (uint64_t number = 0; failure == 0 && number < store->block_count; number++) {
        fksdb_block block = find_block(store, number);
        block.bytes = (uint8_t *)kept.data + block.offset;
        failure = fksdb_block_write(&block, fksdb_block_payload(block.size));
    }
    fksdb_buffer_free(&kept);
    return failure;
}

static int require_open_part(fksdb_block_store *store, const fksdb_context *build)
{
    bool is_own = store->process == fksdb_os_process();
    uint64_t first = is_own ? store->parts[store->part_count - 1].first_block : 0;
    uint64_t limit = fksdb_max(LEAST_PART / store->block_size, first / PART_FRACTION);
    if (is_own && store->block_count - first < limit) {
        return 0;
    }
    int failure = add_part(store, build, store->block_count);
    return failure == EMFILE && is_own ? 0 : failure; /* a longer part will do */
}

int fksdb_block_store_reserve(fksdb_block_store *store, const fksdb_context *build, uint64_t count,
                              fksdb_block *block)
{
    int failure = fksdb_block_store_would_spill(store, count) ? spill_kept(store, build) : 0;
    if (failure == 0 && store->kept.data == NULL) {
        failure = require_open_part(store, build);
    }
    if (failure == 0) {
        *block = find_block(store, store->block_count);
        store->block_count += count;
    }
    return failure;
}

/* The block's number counts, so that another block cannot pass for this one. */
static uint64_t unit_checksum(const uint8_t *bytes, size_t size, uint64_t block)
{
    return fksdb_checksum(bytes, size) + block;
}

int fksdb_block_write(const fksdb_block *block, size_t used)
{
    if (block->kept != NULL) {
        memcpy(block->kept + block->offset, block->bytes, used);
        return 0;
    }
    size_t payload = fksdb_block_payload(block->size);
    size_t end = (size_t)fksdb_min(fksdb_units(used, UNIT) * UNIT, payload);
    /* After a fork two processes may write this block, and their bytes must agree. */
    memset(block->bytes + used, 0, end - used);
    for (size_t at = 0; at < end; at += UNIT) {
        size_t size = (size_t)fksdb_min(end - at, UNIT);
        fksdb_entry_store(block->bytes + payload, at / UNIT,
                          unit_checksum(block->bytes + at, size, block->number));
    }
    if (end == payload) {
        return fksdb_os_write(block->descriptor, block->bytes, block->size, block->offset);
    }
    int failure = fksdb_os_write(block->descriptor, block->bytes, end, block->offset);
    if (failure == 0) {
        failure = fksdb_os_write(block->descriptor, block->bytes + payload, block->size - payload,
                                 block->offset + payload);
    }
    return failure;
}

/* Reads the whole units from one offset of a block to another, and verifies them. */
static int read_units(const fksdb_block *block, const uint8_t *checksums, size_t start, size_t end,
                      uint8_t *buffer)
{
    int failure = fksdb_os_read(block->descriptor, buffer, end - start, block->offset + start);
    for (size_t at = start; failure == 0 && at < end; at += UNIT) {
        size_t size = (size_t)fksdb_min(end - at, UNIT);
        if (unit_checksum(buffer + (at - start), size, block->number) !=
            fksdb_entry_load(checksums, at / UNIT)) {
            failure = EBADMSG;
        }
    }
    return failure;
}

static int read_from_block(const fksdb_block *block, size_t start, size_t end, uint8_t *buffer)
{
    if (block->kept != NULL) {
        memcpy(buffer, block->kept + block->offset + start, end - start);
        return 0;
    }
    size_t payload = fksdb_block_payload(block->size);
    uint8_t checksums[FKSDB_LARGEST_BLOCK / UNIT * FKSDB_ENTRY_SIZE];
    int failure =
        fksdb_os_read(block->descriptor, checksums, block->size - payload, block->offset + payload);
    while (failure == 0 && start < end) {
        size_t reached = end == payload ? end : end - end % UNIT;
        if (start % UNIT == 0 && reached > start) {
            failure = read_units(block, checksums, start, reached, buffer);
        } else { /* only a part of this unit is wanted */
            uint8_t unit[UNIT];
            size_t unit_start = start - start % UNIT;
            size_t unit_end = (size_t)fksdb_min(unit_start + UNIT, payload);
            reached = (size_t)fksdb_min(unit_end, end);
            failure = read_units(block, checksums, unit_start, unit_end, unit);
            memcpy(buffer, unit + start % UNIT, reached - start);
        }
        buffer += reached - start;
        start = reached;
    }
    return failure;
}

int fksdb_block_store_read(const fksdb_block_store *store, fksdb_range range, uint8_t *buffer)
{
    size_t payload = fksdb_block_payload(store->block_size);
    int failure = 0;
    for (uint64_t at = range.offset; failure == 0 && at < fksdb_range_end(range);) {
        uint64_t number = at / payload;
        FKSDB_ASSERT(number < store->block_count);
        fksdb_block block = find_block(store, number);
        size_t start = (size_t)(at % payload);
        size_t size = (size_t)fksdb_min(fksdb_range_end(range) - at, payload - start);
        failure = read_from_block(&block, start, start + size, buffer + (at - range.offset));
        at += size;
    }
    return failure;
}

int fksdb_block_store_take_spent(fksdb_block_store *store, uint64_t offset)
{
    uint64_t block = offset / fksdb_block_payload(store->block_size);
    for (size_t i = 0; i + 1 < store->part_count && store->parts[i + 1].first_block <= block; i++) {
        int descriptor = store->parts[i].descriptor;
        if (descriptor >= 0) {
            store->parts[i].descriptor = -1;
            return descriptor;
        }
    }
    return -1;
}
