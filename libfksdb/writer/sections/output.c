#include "libfksdb/writer/sections/output.h"

#include "libfksdb/common/assert.h"
#include "libfksdb/common/checksum.h"
#include "libfksdb/os/output.h"

enum {
    LEAST_PIECE = 64 * 1024,
    LARGEST_MOVE = 512 * 1024,
    COPY_SLOTS = 4 /* writing takes longer than reading, so more would only wait */
};

static fksdb_status start_stream(const fksdb_output *output, fksdb_chunk_stream *stream,
                                 uint64_t offset)
{
    fksdb_spool_free(&stream->checksums);
    stream->offset = offset;
    stream->tail_size = 0;
    return fksdb_spool_init_small(&stream->checksums, output->build);
}

fksdb_status fksdb_output_start(fksdb_output *output, const fksdb_header *header)
{
    output->position = header->sections[FKSDB_SLOTS].offset;
    output->seam_size = 0;
    uint64_t boundary = fksdb_units(output->position, FKSDB_CHUNK_SIZE) * FKSDB_CHUNK_SIZE;
    fksdb_status status =
        start_stream(output, &output->front, header->sections[FKSDB_POINTERS].offset);
    if (status == FKSDB_OK) {
        status = start_stream(output, &output->back, boundary);
    }
    return status;
}

void fksdb_output_free(fksdb_output *output)
{
    fksdb_spool_free(&output->front.checksums);
    fksdb_spool_free(&output->back.checksums);
}

static fksdb_status write_at(const fksdb_output *output, const void *bytes, size_t size,
                             uint64_t offset)
{
    return fksdb_context_status(output->build,
                                fksdb_os_write(output->descriptor, bytes, size, offset), "write");
}

static fksdb_status end_chunk(fksdb_chunk_stream *stream, const uint8_t *bytes, size_t size)
{
    stream->tail_size = 0;
    return fksdb_spool_append_entry(&stream->checksums, fksdb_checksum(bytes, size));
}

static fksdb_status append(const fksdb_output *output, fksdb_chunk_stream *stream,
                           const uint8_t *bytes, size_t size)
{
    fksdb_status status = write_at(output, bytes, size, stream->offset);
    while (status == FKSDB_OK && size > 0) {
        size_t step = (size_t)fksdb_min(size, FKSDB_CHUNK_SIZE - stream->offset % FKSDB_CHUNK_SIZE);
        stream->offset += step;
        if (step == FKSDB_CHUNK_SIZE) {
            status = end_chunk(stream, bytes, step);
        } else {
            memcpy(stream->tail + stream->tail_size, bytes, step);
            stream->tail_size += step;
            if (stream->offset % FKSDB_CHUNK_SIZE == 0) {
                status = end_chunk(stream, stream->tail, stream->tail_size);
            }
        }
        bytes += step;
        size -= step;
    }
    return status;
}

fksdb_status fksdb_output_add_pointers(fksdb_output *output, const void *bytes, size_t size)
{
    return append(output, &output->front, bytes, size);
}

fksdb_status fksdb_output_add(fksdb_output *output, const void *bytes, size_t size)
{
    if (size == 0) {
        return FKSDB_OK;
    }
    size_t held = (size_t)fksdb_min(size, output->back.offset - output->position);
    FKSDB_ASSERT(output->seam_size + held < sizeof output->seam);
    memcpy(output->seam + output->seam_size, bytes, held);
    output->seam_size += held;
    output->position += size;
    return append(output, &output->back, (const uint8_t *)bytes + held, size - held);
}

typedef struct {
    fksdb_output *output;
    fksdb_spool *spool;
    uint64_t piece_size;
    uint64_t
        lead; /* the first piece is shorter by this, so that the others are aligned in the file */
    fksdb_buffer pieces[COPY_SLOTS];
    fksdb_spool_observer *observe;
    void *observer;
    fksdb_slice observed;
} spool_copy;

static fksdb_status observe_piece(void *context, fksdb_error *error)
{
    const spool_copy *copy = context;
    (void)error;
    copy->observe(copy->observer, copy->observed.data, copy->observed.size);
    return FKSDB_OK;
}

/* Only this thread can write, so another observes meanwhile. */
static fksdb_status add_observed(spool_copy *copy, fksdb_pool *pool, fksdb_slice bytes)
{
    fksdb_job observing = {0};
    copy->observed = bytes;
    if (copy->observe != NULL) {
        fksdb_job_start(pool, &observing, observe_piece, copy);
    }
    fksdb_status status = fksdb_output_add(copy->output, bytes.data, bytes.size);
    (void)fksdb_job_await(pool, &observing, NULL);
    return status;
}

static fksdb_range piece_range(const spool_copy *copy, size_t task)
{
    uint64_t start = fksdb_max(task * copy->piece_size, copy->lead) - copy->lead;
    uint64_t end =
        fksdb_min((task + 1) * copy->piece_size - copy->lead, fksdb_spool_size(copy->spool));
    return (fksdb_range){start, end - start};
}

static fksdb_status read_piece(void *context, unsigned slot, size_t task, fksdb_error *error)
{
    const spool_copy *copy = context;
    return fksdb_spool_read(copy->spool, piece_range(copy, task), copy->pieces[slot].data, error);
}

/* The spool shrinks as the file fills, so the two together take little more room than the file. */
static fksdb_status write_piece(void *context, unsigned slot, size_t task)
{
    spool_copy *copy = context;
    fksdb_range range = piece_range(copy, task);
    fksdb_spool_release(copy->spool, fksdb_range_end(range));
    fksdb_status status = fksdb_context_report(copy->output->build, "writing", range.offset,
                                               fksdb_spool_size(copy->spool));
    if (status == FKSDB_OK) {
        status = add_observed(copy, copy->output->build->pool,
                              (fksdb_slice){copy->pieces[slot].data, (size_t)range.size});
    }
    return status;
}

fksdb_status fksdb_output_add_spool(fksdb_output *output, fksdb_spool *spool,
                                    fksdb_spool_observer *observe, void *observer)
{
    const fksdb_context *build = output->build;
    uint64_t size = fksdb_spool_size(spool);
    uint64_t piece = fksdb_min(fksdb_max(spool->store.block_size, LEAST_PIECE), LARGEST_MOVE);
    spool_copy copy = {
        output, spool, piece, output->position % piece, .observe = observe, .observer = observer};
    if (spool->written == 0) {
        return add_observed(&copy, NULL, (fksdb_slice){spool->filling, spool->used});
    }
    unsigned slots = fksdb_tasks_slots(
        build->pool, fksdb_min(fksdb_context_share(build), COPY_SLOTS * piece), piece);
    fksdb_status status = fksdb_spool_settle(spool);
    for (unsigned i = 0; status == FKSDB_OK && i < slots; i++) {
        if (!fksdb_buffer_allocate(&copy.pieces[i], piece)) {
            status = fksdb_fail_memory(build->error);
        }
    }
    if (status == FKSDB_OK) {
        size_t count = (size_t)fksdb_units(copy.lead + size, piece);
        status = fksdb_tasks_run(build->pool,
                                 &(fksdb_tasks){read_piece, write_piece, &copy, count, slots, NULL},
                                 build->error);
    }
    for (unsigned i = 0; i < slots; i++) {
        fksdb_buffer_free(&copy.pieces[i]);
    }
    return status;
}

/* Ends a stream, and moves its checksums to their place in the file. */
static fksdb_status write_checksums(fksdb_output *output, fksdb_chunk_stream *stream,
                                    XXH3_state_t *state)
{
    fksdb_spool *checksums = &stream->checksums;
    fksdb_status status = FKSDB_OK;
    if (stream->offset % FKSDB_CHUNK_SIZE != 0) {
        status = end_chunk(stream, stream->tail, stream->tail_size);
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(checksums);
    }
    uint64_t total = fksdb_spool_size(checksums);
    for (uint64_t done = 0; status == FKSDB_OK && done < total; done += sizeof stream->tail) {
        size_t size = (size_t)fksdb_min(total - done, sizeof stream->tail);
        status = fksdb_spool_read(checksums, (fksdb_range){done, size}, stream->tail,
                                  output->build->error);
        if (status == FKSDB_OK) {
            XXH3_64bits_update(state, stream->tail, size);
            status = write_at(output, stream->tail, size, output->position);
            output->position += size;
        }
    }
    return status;
}

fksdb_status fksdb_output_finalize(fksdb_output *output, fksdb_header *header)
{
    FKSDB_ASSERT(output->position == header->sections[FKSDB_CHECKSUMS].offset);
    XXH3_state_t *state = XXH3_createState();
    if (state == NULL) {
        return fksdb_fail_memory(output->build->error);
    }
    XXH3_64bits_reset(state);
    fksdb_status status = append(output, &output->front, output->seam, output->seam_size);
    if (status == FKSDB_OK) {
        status = write_checksums(output, &output->front, state);
    }
    if (status == FKSDB_OK) {
        status = write_checksums(output, &output->back, state);
    }
    if (status == FKSDB_OK) {
        FKSDB_ASSERT(output->position == fksdb_file_size(header));
        uint8_t bytes[FKSDB_WRITTEN_HEADER_MAX];
        header->table_checksum = XXH3_64bits_digest(state);
        fksdb_header_encode(header, fksdb_checksum, bytes);
        status = write_at(output, bytes, header->size, 0);
    }
    XXH3_freeState(state);
    if (status == FKSDB_OK) {
        /* A seed that was given up may have left the file longer. */
        int failure = fksdb_os_truncate(output->descriptor, fksdb_file_size(header));
        status = fksdb_context_status(output->build, failure, "write");
    }
    return status;
}
