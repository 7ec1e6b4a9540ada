/* Records are read into batches, which jobs compress while the next are filled. They are added in
 * order. */
#include "libfksdb/writer/compress/compress.h"

#include "libfksdb/common/assert.h"
#include "libfksdb/writer/compress/encoder.h"
#include "libfksdb/writer/spool/spool_reader.h"

#include <stdlib.h>

enum {
    BATCH_TARGET = 256 * 1024,
    LARGEST_RECORD = FKSDB_HEAD_MAX + FKSDB_KEY_LIMIT + FKSDB_WHOLE_VALUE_LIMIT,
    BATCH_INPUT = BATCH_TARGET + LARGEST_RECORD,
    BATCH_OUTPUT =
        BATCH_INPUT + BATCH_TARGET + 2, /* no record is under the two bytes it can gain */
    THREAD_BYTES = BATCH_INPUT + BATCH_OUTPUT + FKSDB_ENCODER_BYTES,
    SHARED_BYTES = 8 << 20 /* the reader and the digested dictionary */
};

typedef struct {
    fksdb_job job;
    fksdb_buffer input, output;
    size_t input_size, output_size;
    fksdb_encoder encoder;
} batch;

typedef struct {
    const fksdb_context *build;
    fksdb_records *output;
    fksdb_last_key last_key; /* in the output */
    unsigned count;
    unsigned filling; /* they take turns, so the one after it is the oldest */
    batch *batches;
} compressor;

static fksdb_status compress_batch(void *context, fksdb_error *error)
{
    batch *work = context;
    fksdb_status status = FKSDB_OK;
    fksdb_record record;
    work->output_size = 0;
    for (size_t at = 0;
         status == FKSDB_OK && fksdb_record_decode(work->input.data, work->input_size, at, &record);
         at += record.size) {
        status = fksdb_encoder_pack(&work->encoder, &record, work->output.data, &work->output_size,
                                    error);
        FKSDB_ASSERT(work->output_size <= work->output.size);
    }
    return status;
}

static bool key_is_new(compressor *all, const fksdb_pending_record *pending)
{
    bool is_new = fksdb_last_key_compare(&all->last_key, pending) != 0;
    fksdb_last_key_set(&all->last_key, pending);
    return is_new;
}

/* Waits for any job of the batch, and leaves it empty. */
static fksdb_status add_batch(compressor *all, batch *work)
{
    fksdb_status status = fksdb_job_await(all->build->pool, &work->job, all->build->error);
    fksdb_record record;
    for (size_t at = 0; status == FKSDB_OK &&
                        fksdb_record_decode(work->output.data, work->output_size, at, &record);
         at += record.size) {
        fksdb_pending_record pending = fksdb_pending_of(&record);
        status = fksdb_records_add(all->output, &pending, key_is_new(all, &pending));
    }
    work->input_size = work->output_size = 0;
    return status;
}

/* Starts the batch that is filling, and empties so many of the oldest. */
static fksdb_status turn_batches(compressor *all, const fksdb_spool_reader *reader, unsigned count)
{
    batch *full = &all->batches[all->filling];
    fksdb_job_start(count < all->count ? all->build->pool : NULL, &full->job, compress_batch, full);
    uint64_t done = reader->offset - reader->pending.value_size;
    fksdb_status status =
        fksdb_context_report(all->build, "compressing", done, reader->run.range.size);
    for (unsigned i = 0; status == FKSDB_OK && i < count; i++) {
        all->filling = (all->filling + 1) % all->count;
        status = add_batch(all, &all->batches[all->filling]);
    }
    return status;
}

static fksdb_status take_record(compressor *all, const fksdb_spool_reader *reader)
{
    const fksdb_pending_record *pending = &reader->pending;
    if (pending->value_size > FKSDB_WHOLE_VALUE_LIMIT) {
        fksdb_status status = turn_batches(all, reader, all->count);
        if (status == FKSDB_OK) {
            status = fksdb_encoder_add_large(&all->batches[0].encoder, pending,
                                             key_is_new(all, pending), all->output);
        }
        return status;
    }
    batch *work = &all->batches[all->filling];
    work->input_size +=
        fksdb_pending_encode((uint8_t *)work->input.data + work->input_size, pending, false);
    return work->input_size >= BATCH_TARGET ? turn_batches(all, reader, 1) : FKSDB_OK;
}

static fksdb_status compress_all(compressor *all, const fksdb_records *raw)
{
    fksdb_spool_reader reader;
    fksdb_status status =
        fksdb_spool_reader_open(&reader, fksdb_run_of_records(&raw->bytes), LARGEST_RECORD);
    while (status == FKSDB_OK && !reader.has_ended) {
        status = fksdb_spool_reader_next(&reader, all->build->error);
        if (status == FKSDB_OK) {
            status = reader.has_ended ? turn_batches(all, &reader, all->count)
                                      : take_record(all, &reader);
        }
    }

    fksdb_spool_reader_free(&reader);
    if (status == FKSDB_OK) {
        status = fksdb_records_finish(all->output);
    }
    return status;
}

fksdb_status fksdb_compress(const fksdb_context *build, const fksdb_records *raw,
                            const fksdb_dictionary *dictionary, fksdb_records *output)
{
    uint64_t memory = fksdb_max(fksdb_context_share(build), SHARED_BYTES) - SHARED_BYTES;
    int level = build->compression_level;
    bool is_doubted = fksdb_round_trip_is_needed(level, FKSDB_VALUE_LIMIT);
    compressor all = {
        .build = build,
        .output = output,
        .count = fksdb_tasks_slots(build->pool, memory,
                                   THREAD_BYTES + (is_doubted ? FKSDB_ROUND_TRIP_BYTES : 0))};

    fksdb_slice trained = {dictionary->buffer.data, dictionary->size};
    ZSTD_CDict *digested = trained.size == 0 ? NULL : fksdb_dictionary_digest(trained, level);
    all.batches = calloc(all.count, sizeof *all.batches);
    bool allocated = all.batches != NULL && (dictionary->size == 0 || digested != NULL);
    for (unsigned i = 0; allocated && i < all.count; i++) {
        batch *work = &all.batches[i];
        allocated = fksdb_buffer_allocate(&work->input, BATCH_INPUT) &&
                    fksdb_buffer_allocate(&work->output, BATCH_OUTPUT) &&
                    fksdb_encoder_init(&work->encoder, level, trained, digested);
    }
    fksdb_status status = allocated ? compress_all(&all, raw) : fksdb_fail_memory(build->error);
    for (unsigned i = 0; all.batches != NULL && i < all.count; i++) {
        if (fksdb_job_was_cut_off(&all.batches[i].job)) { /* zstd may have been reallocating */
            continue;
        }
        (void)fksdb_job_drop(build->pool, &all.batches[i].job, NULL);
        fksdb_buffer_free(&all.batches[i].input);
        fksdb_buffer_free(&all.batches[i].output);
        fksdb_encoder_free(&all.batches[i].encoder);
    }
    free(all.batches);
    ZSTD_freeCDict(digested);
    return status;
}
