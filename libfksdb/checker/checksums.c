/* Checking every checksum, and saying which bytes and keys a mismatch touches. */
#include "libfksdb/checker/findings.h"
#include "libfksdb/reader/source/records.h"

enum { PIECE_CHUNKS = 1024, KEY_SEARCH = 4 };

/* The key of a sound record that the sparse index names, at an entry or a few steps from it. */
static fksdb_slice sound_key_near(const fksdb_file *file, uint64_t entry, uint64_t step)
{
    uint64_t count = fksdb_units(file->index.records_size, FKSDB_SPARSE_STRIDE);
    fksdb_source source = fksdb_source_of(file, FKSDB_VERIFY_ALL);
    for (int i = 0; i < KEY_SEARCH && entry < count; i++, entry += step) {
        uint64_t offset = 0;
        fksdb_record record;
        if (fksdb_read_sparse(&source, entry, &offset) == FKSDB_OK &&
            offset < file->index.records_size &&
            fksdb_read_key(&source, offset, &record) == FKSDB_OK) {
            return (fksdb_slice){record.key, record.key_size};
        }
    }
    return (fksdb_slice){NULL, 0};
}

/* An entry may name a record far beyond its stride, so the search backwards starts at the last
 * entry that names one before the damage. */
static void bound_keys(const fksdb_file *file, uint64_t start, uint64_t end, fksdb_finding *finding)
{
    const uint8_t *sparse = file->index.sections[FKSDB_SPARSE_INDEX];
    uint64_t low = 0;
    for (uint64_t high = start / FKSDB_SPARSE_STRIDE + 1; low < high;) {
        uint64_t middle = low + (high - low) / 2;
        if (fksdb_entry_load(sparse, middle) < start) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    finding->first_key = sound_key_near(file, low - 1, UINT64_MAX);
    finding->last_key = sound_key_near(file, fksdb_units(end, FKSDB_SPARSE_STRIDE), 1);
}

/* Reports a stretch of bad chunks, once for each section that it overlaps. */
static fksdb_status report_stretch(fksdb_checker *checker, uint64_t start, uint64_t end)
{
    const fksdb_range *sections = checker->file->header.sections;
    fksdb_status status = FKSDB_OK;
    for (uint64_t from = fksdb_max(start, checker->file->header.size), to = 0;
         status == FKSDB_OK && from < end; from = to) {
        fksdb_section i = fksdb_section_at(&checker->file->header, from, &to);
        to = fksdb_min(to, end);
        fksdb_finding finding = {.rule = "checksum",
                                 .section = fksdb_section_name(i),
                                 .offset = from,
                                 .size = to - from};
        if (i == FKSDB_RECORDS && sections[FKSDB_SPARSE_INDEX].size > 0) {
            bound_keys(checker->file, from - sections[i].offset, to - sections[i].offset, &finding);
        }
        status = fksdb_checker_report(checker, finding, "the checksum does not match");
    }
    return status;
}

typedef struct {
    fksdb_checker *checker;
    uint64_t count;
    uint64_t first_bad; /* the chunks from here to the current one are all bad */
    bool all_match[FKSDB_SLOT_LIMIT];
} chunk_pass;

static fksdb_status try_chunks(void *context, unsigned slot, size_t piece, fksdb_error *error)
{
    chunk_pass *pass = context;
    uint64_t chunk = (uint64_t)piece * PIECE_CHUNKS;
    uint64_t end = fksdb_min(chunk + PIECE_CHUNKS, pass->count);
    (void)error;
    while (chunk < end && fksdb_chunk_matches(pass->checker->file, chunk)) {
        chunk++;
    }
    pass->all_match[slot] = chunk == end;
    return FKSDB_OK;
}

/* The chunk is sound, or behind the last. */
static fksdb_status end_stretch(chunk_pass *pass, uint64_t chunk)
{
    uint64_t first = pass->first_bad;
    pass->first_bad = chunk + 1;
    if (first == chunk) {
        return FKSDB_OK;
    }
    return report_stretch(
        pass->checker, first * FKSDB_CHUNK_SIZE,
        fksdb_range_end(fksdb_chunk_range(&pass->checker->file->header, chunk - 1)));
}

static fksdb_status check_chunks(void *context, unsigned slot, size_t piece)
{
    chunk_pass *pass = context;
    uint64_t chunk = (uint64_t)piece * PIECE_CHUNKS;
    uint64_t end = fksdb_min(chunk + PIECE_CHUNKS, pass->count);
    fksdb_status status = fksdb_checker_progress(
        pass->checker, "checksums", chunk * FKSDB_CHUNK_SIZE, pass->count * FKSDB_CHUNK_SIZE);
    for (; status == FKSDB_OK && chunk < end; chunk++) {
        if (pass->all_match[slot] || fksdb_chunk_matches(pass->checker->file, chunk)) {
            status = end_stretch(pass, chunk);
        }
    }
    return status;
}

fksdb_status fksdb_checker_verify_checksums(fksdb_checker *checker)
{
    chunk_pass pass = {checker, fksdb_chunk_count(&checker->file->header), 0, {false}};
    fksdb_tasks tasks = {try_chunks,
                         check_chunks,
                         &pass,
                         (size_t)fksdb_units(pass.count, PIECE_CHUNKS),
                         fksdb_tasks_slots(checker->pool, UINT64_MAX, 1),
                         NULL};
    fksdb_status status = FKSDB_OK;
    if (!fksdb_checksums_match(checker->file)) {
        status = fksdb_checker_report(
            checker,
            fksdb_finding_at(checker, "checksum", FKSDB_CHECKSUMS, 0,
                             pass.count * FKSDB_ENTRY_SIZE),
            "the checksum section is corrupt, so intact data may be reported too");
    }
    if (status == FKSDB_OK) {
        status = fksdb_tasks_run(checker->pool, &tasks, checker->options.error);
    }
    return status == FKSDB_OK ? end_stretch(&pass, pass.count) : status;
}
