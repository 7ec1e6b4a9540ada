#include "libfksdb/writer/compress/dictionary.h"

#include "libfksdb/writer/spool/spool_reader.h"

#include <zdict.h>
#include <zstd_errors.h>

/* None of these follows the memory budget, since the file's bytes must not. */
enum {
    LARGEST_DICTIONARY = 110 * 1024,
    LEAST_DICTIONARY = 512,
    VALUE_BYTES_PER_DICTIONARY_BYTE = 32,
    SAMPLE_BUDGET = 8 << 20,
    TRAINER_BYTES = 24 << 20,
    LONGEST_SAMPLE = 8 * 1024,
    SAMPLE_COST = 64, /* charged to the budget on top of its bytes, which bounds their number */
    /* The trainer crashes on samples that are nearly all empty, and fails on a few. */
    SHORTEST_SAMPLE = 8,
    FEWEST_SAMPLES = 32
};

typedef struct {
    fksdb_buffer bytes, sizes;
    size_t used, count;
} sample_list;

static bool list_init(sample_list *list)
{
    uint64_t capacity = SAMPLE_BUDGET + LONGEST_SAMPLE + SAMPLE_COST;
    return fksdb_buffer_allocate(&list->bytes, capacity) &&
           fksdb_buffer_allocate(&list->sizes, capacity / SAMPLE_COST * sizeof(size_t));
}

static void list_free(sample_list *list)
{
    fksdb_buffer_free(&list->bytes);
    fksdb_buffer_free(&list->sizes);
}

static void list_add(sample_list *list, const void *bytes, size_t size)
{
    memcpy((uint8_t *)list->bytes.data + list->used, bytes, size);
    ((size_t *)list->sizes.data)[list->count++] = size;
    list->used += size;
}

/* Takes values at even distances. The trainer learns from the first three quarters of its samples
 * and tests on the rest, so every fourth is held back to go last. */
static fksdb_status take_samples(const fksdb_context *build, fksdb_spool_reader *reader,
                                 uint64_t total_cost, sample_list *samples, sample_list *held_back)
{
    uint64_t stride = fksdb_units(total_cost * 256, SAMPLE_BUDGET);
    uint64_t seen = 0;
    uint64_t taken = 0;
    fksdb_status status = fksdb_spool_reader_next(reader, build->error);
    while (status == FKSDB_OK && !reader->has_ended) {
        size_t size = (size_t)fksdb_min(reader->pending.value_size, LONGEST_SAMPLE);
        if (size >= SHORTEST_SAMPLE && taken * stride <= seen * 256) {
            bool hold = (samples->count + held_back->count) % 4 == 3;
            list_add(hold ? held_back : samples, reader->pending.value, size);
            taken += size + SAMPLE_COST;
            if (hold && held_back->count % 64 == 0) {
                status =
                    fksdb_context_report(build, "sampling", reader->offset, reader->run.range.size);
            }
        }
        seen += reader->pending.value_size + SAMPLE_COST;
        if (status == FKSDB_OK) {
            status = fksdb_spool_reader_next(reader, build->error);
        }
    }
    const uint8_t *bytes = held_back->bytes.data;
    for (size_t i = 0; i < held_back->count; i++) {
        size_t size = ((const size_t *)held_back->sizes.data)[i];
        list_add(samples, bytes, size);
        bytes += size;
    }
    return status;
}

/* zstd 1.5.4 does not check all its allocations when it trains or digests a dictionary. */
static bool zstd_has_room(void)
{
    fksdb_buffer trial;
    bool has_room = fksdb_buffer_allocate(&trial, TRAINER_BYTES);
    fksdb_buffer_free(&trial);
    return has_room;
}

ZSTD_CDict *fksdb_dictionary_digest(fksdb_slice dictionary, int level)
{
    if (!zstd_has_room()) {
        return NULL;
    }
    return ZSTD_createCDict(dictionary.data, dictionary.size, level);
}

static fksdb_status train(fksdb_dictionary *dictionary, const fksdb_context *build,
                          const sample_list *samples)
{
    size_t capacity =
        (size_t)fksdb_min(samples->used / VALUE_BYTES_PER_DICTIONARY_BYTE, LARGEST_DICTIONARY);
    if (capacity < LEAST_DICTIONARY || samples->count < FEWEST_SAMPLES) {
        return FKSDB_OK;
    }
    if (!fksdb_buffer_allocate(&dictionary->buffer, capacity) || !zstd_has_room()) {
        return fksdb_fail_memory(build->error);
    }
    size_t result = ZDICT_trainFromBuffer(dictionary->buffer.data, capacity, samples->bytes.data,
                                          samples->sizes.data, (unsigned)samples->count);
    dictionary->size = ZDICT_isError(result) ? 0 : result;
    if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) {
        return fksdb_fail_memory(build->error);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_dictionary_train(fksdb_dictionary *dictionary, const fksdb_context *build,
                                    const fksdb_records *records, uint64_t record_count)
{
    sample_list samples = {0};
    sample_list held_back = {0};
    fksdb_spool_reader reader;
    *dictionary = (fksdb_dictionary){0};
    fksdb_status status = fksdb_spool_reader_open(&reader, fksdb_run_of_records(&records->bytes),
                                                  FKSDB_READER_BUFFER);
    if (status == FKSDB_OK) {
        uint64_t total_cost = records->value_bytes + record_count * SAMPLE_COST;
        status = list_init(&samples) && list_init(&held_back)
                     ? take_samples(build, &reader, total_cost, &samples, &held_back)
                     : fksdb_fail_memory(build->error);
    }
    fksdb_spool_reader_free(&reader);
    list_free(&held_back);
    if (status == FKSDB_OK) {
        status = train(dictionary, build, &samples);
    }
    list_free(&samples);
    return status;
}
