#include "libfksdb/writer/sections/finalize.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/os/output.h"

enum {
    PIECE = 256 * 1024, /* what a thread reads back at once */
    PIECE_CHUNKS = PIECE / FKSDB_CHUNK_SIZE,
    PIECE_BUCKETS = PIECE / FKSDB_POINTER_SIZE,
    TASK_PIECES = 8,
    TASK_CHUNKS = TASK_PIECES * PIECE_CHUNKS,
    TASK_BYTES = TASK_PIECES * PIECE,
    SEGMENT_TASKS = 32
};

typedef struct {
    const fksdb_context *build;
    fksdb_spool *records;
    fksdb_header *header;
    int descriptor;
    uint8_t *pieces;   /* one for each thread */
    size_t first_task; /* of the segment */
} sealer;

/* A group starts where the one before it ends, and that fixes the base under its first pointer. */
static int write_group_bases(const sealer *seal)
{
    const fksdb_header *header = seal->header;
    uint8_t bases[PIECE_BUCKETS / FKSDB_GROUP_BUCKETS * FKSDB_BASE_SIZE];
    int64_t drift = 0; /* of the first bucket of the next group */
    int failure = 0;
    for (uint64_t first = 0; failure == 0 && first < header->key_count; first += PIECE_BUCKETS) {
        size_t buckets = (size_t)fksdb_min(header->key_count - first, PIECE_BUCKETS);
        size_t count = (size_t)fksdb_units(buckets, FKSDB_GROUP_BUCKETS);
        failure = fksdb_os_read(seal->descriptor, seal->pieces, buckets * FKSDB_POINTER_SIZE,
                                header->size + first * FKSDB_POINTER_SIZE);
        for (size_t i = 0; i < count; i++) {
            int64_t base = drift - fksdb_bucket_load(seal->pieces, i * FKSDB_GROUP_BUCKETS).offset;
            fksdb_bucket last = fksdb_bucket_load(seal->pieces, (i + 1) * FKSDB_GROUP_BUCKETS - 1);
            drift = base + last.offset + fksdb_bucket_drift(1, (uint64_t)last.keys * last.keys);
            fksdb_store_32(bases + i * FKSDB_BASE_SIZE, (uint32_t)base);
        }
        uint64_t offset =
            header->sections[FKSDB_GROUPS].offset + first / FKSDB_GROUP_BUCKETS * FKSDB_BASE_SIZE;
        if (failure == 0) {
            failure = fksdb_os_write(seal->descriptor, bases, count * FKSDB_BASE_SIZE, offset);
        }
    }
    return failure;
}

static int write_checksums(const sealer *seal, unsigned worker, size_t task)
{
    fksdb_range table = seal->header->sections[FKSDB_CHECKSUMS];
    uint8_t *piece = seal->pieces + (size_t)worker * PIECE;
    uint8_t checksums[TASK_CHUNKS * FKSDB_ENTRY_SIZE];
    uint64_t first = (uint64_t)task * TASK_CHUNKS;
    size_t count = (size_t)fksdb_min(fksdb_chunk_count(seal->header) - first, TASK_CHUNKS);
    int failure = 0;
    for (size_t i = 0; failure == 0 && i < count; i++) {
        uint64_t start = (first + i) * FKSDB_CHUNK_SIZE;
        if (i % PIECE_CHUNKS == 0) {
            failure = fksdb_os_read(seal->descriptor, piece,
                                    (size_t)fksdb_min(table.offset - start, PIECE), start);
        }
        fksdb_range chunk = fksdb_chunk_range(seal->header, first + i);
        fksdb_entry_store(checksums, i,
                          fksdb_checksum(piece + chunk.offset % PIECE, (size_t)chunk.size));
    }
    if (failure == 0) {
        failure = fksdb_os_write(seal->descriptor, checksums, count * FKSDB_ENTRY_SIZE,
                                 table.offset + first * FKSDB_ENTRY_SIZE);
    }
    return failure;
}

/* How many bytes of the records lie before a task's part of the file. */
static uint64_t records_before(const sealer *seal, size_t task)
{
    fksdb_range records = seal->header->sections[FKSDB_RECORDS];
    return fksdb_min(fksdb_max((uint64_t)task * TASK_BYTES, records.offset) - records.offset,
                     records.size);
}

static fksdb_status seal_task(void *context, unsigned worker, size_t task, fksdb_error *error)
{
    const sealer *seal = context;
    task += seal->first_task;
    uint64_t start = records_before(seal, task);
    fksdb_status status = fksdb_spool_copy(
        seal->records, (fksdb_range){start, records_before(seal, task + 1) - start},
        seal->descriptor, seal->header->sections[FKSDB_RECORDS].offset + start, error);
    if (status == FKSDB_OK) {
        status = fksdb_system_status(error, write_checksums(seal, worker, task), seal->build->path,
                                     "write");
    }
    return status;
}

/* Works through the file in segments, from the last, so that the spool can shrink as the file
 * fills: the two together never take much more disk or page cache than the file alone. */
static fksdb_status seal_segments(sealer *seal, unsigned threads)
{
    size_t count = (size_t)fksdb_units(fksdb_chunk_count(seal->header), TASK_CHUNKS);
    fksdb_tasks tasks = {seal_task, seal, 0, threads,
                         "writing", 0,    0, (uint64_t)count * TASK_BYTES};
    fksdb_status status = FKSDB_OK;
    for (seal->first_task = count; status == FKSDB_OK && seal->first_task > 0;) {
        tasks.count = (size_t)fksdb_min(seal->first_task, SEGMENT_TASKS);
        tasks.from = tasks.to;
        tasks.to += (uint64_t)tasks.count * TASK_BYTES;
        seal->first_task -= tasks.count;
        status = fksdb_tasks_run(seal->build, &tasks);
        fksdb_spool_release(seal->records, records_before(seal, seal->first_task));
    }
    return status;
}

static int write_header(const sealer *seal, XXH3_state_t *state)
{
    fksdb_range table = seal->header->sections[FKSDB_CHECKSUMS];
    int failure = 0;
    XXH3_64bits_reset(state);
    for (uint64_t done = 0; failure == 0 && done < table.size; done += PIECE) {
        size_t size = (size_t)fksdb_min(table.size - done, PIECE);
        failure = fksdb_os_read(seal->descriptor, seal->pieces, size, table.offset + done);
        XXH3_64bits_update(state, seal->pieces, size);
    }
    seal->header->table_checksum = XXH3_64bits_digest(state);
    uint8_t bytes[FKSDB_HEADER_SIZE];
    fksdb_header_encode(seal->header, fksdb_checksum, bytes);
    if (failure == 0) {
        failure = fksdb_os_write(seal->descriptor, bytes, sizeof bytes, 0);
    }
    return failure;
}

fksdb_status fksdb_finalize(const fksdb_context *build, fksdb_spool *records, fksdb_header *header,
                            int descriptor)
{
    uint64_t size = fksdb_file_size(header);
    unsigned threads = fksdb_context_threads(build, fksdb_context_share(build), PIECE);
    fksdb_buffer pieces;
    bool allocated = fksdb_buffer_allocate(&pieces, (uint64_t)threads * PIECE);
    XXH3_state_t *state = XXH3_createState();
    sealer seal = {build, records, header, descriptor, pieces.data, 0};
    fksdb_status status = allocated && state != NULL ? FKSDB_OK : fksdb_fail_memory(build->error);
    if (status == FKSDB_OK) {
        /* A seed that was given up may have left the file longer. */
        int failure = fksdb_os_truncate(descriptor, size);
        status = fksdb_system_status(
            build->error, failure != 0 ? failure : write_group_bases(&seal), build->path, "write");
    }
    if (status == FKSDB_OK) {
        status = seal_segments(&seal, threads);
    }
    if (status == FKSDB_OK) {
        status =
            fksdb_system_status(build->error, write_header(&seal, state), build->path, "write");
    }
    XXH3_freeState(state);
    fksdb_buffer_free(&pieces);
    return status;
}
