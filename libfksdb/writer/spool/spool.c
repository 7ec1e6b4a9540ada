#include "libfksdb/writer/spool/spool.h"

#include "libfksdb/os/output.h"

enum { LEAST_HALF = 8 * 1024, LARGEST_HALF = 1 << 20, WORTH_A_THREAD = 256 * 1024 };

fksdb_status fksdb_spool_init(fksdb_spool *spool, const fksdb_context *build)
{
    size_t half = LEAST_HALF;
    while (half < LARGEST_HALF && half <= build->memory / 128) {
        half *= 2;
    }
    *spool = (fksdb_spool){.build = build, .descriptor = -1, .capacity = half};
    if (!fksdb_buffer_allocate(&spool->buffer, 2 * (uint64_t)half)) {
        return fksdb_fail_memory(build->error);
    }
    spool->filling = spool->buffer.data;
    return FKSDB_OK;
}

void fksdb_spool_free(fksdb_spool *spool)
{
    if (spool->build != NULL) {
        fksdb_thread_join(&spool->writer);
        fksdb_os_close(&spool->descriptor);
        fksdb_buffer_free(&spool->buffer);
        *spool = (fksdb_spool){0};
    }
}

fksdb_status fksdb_spool_create_file(const fksdb_context *build, int *descriptor)
{
    char name[FKSDB_TEMPORARY_NAME_SIZE];
    int failure = fksdb_os_create(build->spool_directory, name, 0600, descriptor);
    if (name[0] != '\0') {
        failure = fksdb_os_remove(build->spool_directory, name, 0);
    }
    return fksdb_system_status(build->error, failure, build->spool_path, "create a temporary file");
}

fksdb_status fksdb_spool_settle(fksdb_spool *spool)
{
    fksdb_thread_join(&spool->writer);
    return fksdb_system_status(spool->build->error, spool->failure, spool->build->spool_path,
                               "write a temporary file");
}

static void *write_in_flight(void *context)
{
    fksdb_spool *spool = context;
    spool->failure = fksdb_os_write(spool->descriptor, spool->in_flight_bytes,
                                    (size_t)spool->in_flight.size, spool->in_flight.offset);
    return NULL;
}

/* Makes room, if the filling half is full, by sending it off and taking the other. */
static fksdb_status make_room(fksdb_spool *spool)
{
    if (spool->used < spool->capacity) {
        return FKSDB_OK;
    }
    fksdb_status status = spool->descriptor < 0
                              ? fksdb_spool_create_file(spool->build, &spool->descriptor)
                              : fksdb_spool_settle(spool);
    if (status != FKSDB_OK) {
        return status;
    }
    uint8_t *first = spool->buffer.data;
    spool->in_flight = (fksdb_range){spool->written, spool->used};
    spool->in_flight_bytes = spool->filling;
    spool->written += spool->used;
    spool->used = 0;
    spool->filling = spool->filling == first ? first + spool->capacity : first;
    if (spool->build->threads < 2 || spool->capacity < WORTH_A_THREAD ||
        !fksdb_thread_start(&spool->writer, write_in_flight, spool)) {
        write_in_flight(spool);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_spool_append_across(fksdb_spool *spool, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        fksdb_status status = make_room(spool);
        if (status != FKSDB_OK) {
            return status;
        }
        size_t step = (size_t)fksdb_min(size - done, spool->capacity - spool->used);
        memcpy(spool->filling + spool->used, (const uint8_t *)bytes + done, step);
        spool->used += step;
        done += step;
    }
    return FKSDB_OK;
}

/* How much of a range lies in the file. The rest of it is in the buffer, at *buffered. */
static uint64_t part_in_file(const fksdb_spool *spool, fksdb_range range, const uint8_t **buffered)
{
    *buffered = spool->filling + (fksdb_max(range.offset, spool->written) - spool->written);
    return fksdb_min(range.size, spool->written - fksdb_min(range.offset, spool->written));
}

fksdb_status fksdb_spool_read(const fksdb_spool *source, fksdb_range range, void *buffer,
                              fksdb_error *error)
{
    const uint8_t *buffered = NULL;
    size_t in_file = (size_t)part_in_file(source, range, &buffered);
    memcpy((uint8_t *)buffer + in_file, buffered, (size_t)range.size - in_file);
    int failure = fksdb_os_read(source->descriptor, buffer, in_file, range.offset);
    return fksdb_system_status(error, failure, source->build->spool_path, "read a temporary file");
}

fksdb_status fksdb_spool_transfer(const fksdb_spool *source, fksdb_range range, fksdb_spool *target)
{
    fksdb_status status = FKSDB_OK;
    for (uint64_t done = 0; status == FKSDB_OK && done < range.size;) {
        status = make_room(target);
        if (status == FKSDB_OK) {
            size_t step = (size_t)fksdb_min(range.size - done, target->capacity - target->used);
            status = fksdb_spool_read(source, (fksdb_range){range.offset + done, step},
                                      target->filling + target->used, target->build->error);
            target->used += step;
            done += step;
        }
    }
    return status;
}

fksdb_status fksdb_spool_copy(const fksdb_spool *source, fksdb_range range, int descriptor,
                              uint64_t offset, fksdb_error *error)
{
    const uint8_t *buffered = NULL;
    uint64_t in_file = part_in_file(source, range, &buffered);
    int failure = fksdb_os_copy(source->descriptor, range.offset, descriptor, offset, in_file);
    if (failure == 0) {
        failure =
            fksdb_os_write(descriptor, buffered, (size_t)(range.size - in_file), offset + in_file);
    }
    return fksdb_system_status(error, failure, source->build->path, "write");
}

void fksdb_spool_release(fksdb_spool *spool, uint64_t offset)
{
    if (offset < spool->written) {
        (void)fksdb_os_truncate(spool->descriptor, offset);
    }
}
