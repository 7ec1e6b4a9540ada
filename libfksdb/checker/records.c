/* Checking the records, in passes from start to end. Each pass looks up the keys of one window of
 * buckets, small enough to stay in memory: most files need one. The first also checks the rest.
 *
 * Keys wait for their lookups, so cutting a pass into pieces would change the order of findings.
 * Several threads therefore only try to show that there are none. If they cannot, one thread
 * starts again and reports. That is rare, as the checksums have matched. */
#include "libfksdb/checker/walker.h"
#include "libfksdb/os/limits.h"

#include <stdlib.h>

enum {
    SMALL_WINDOW = 16 << 20, /* the checker's own memory: less is worth only a few passes */
    FEW_PASSES = 8,
    MOST_PASSES =
        256, /* reading the records this often costs about a page from disk for each key */
    /* Each piece ends its lookups, so it should have enough keys to fill their bins. */
    FEW_PIECES = 64,
    LEAST_RECORD_PIECE = 1 << 20,
    LARGEST_RECORD_PIECE = 64 << 20,
    TRIAL_MEMORY = 24 << 20
};

typedef struct {
    fksdb_checker checker;
    bool is_sound;
    uint64_t first_offset, first_key_count, first_mark; /* the guess */
    fksdb_walker walk;
} record_trial;

typedef struct {
    fksdb_checker *caller;
    fksdb_checker silent;   /* stops at the first fault, and tells nobody */
    fksdb_checker *checker; /* one of these two */
    uint64_t pass, passes, piece_size;
    uint64_t done;         /* progress, which does not go back when the passes start again */
    uint64_t findings;     /* before the records */
    fksdb_process process; /* that made the trials */
    unsigned trial_count;
    record_trial *trials;
    fksdb_walker walk;
    fksdb_hasher router;
    uint64_t pads[];
} record_passes;

/* Finds the record with which the piece before this offset should end. */
static bool guess_start(record_trial *trial, uint64_t start)
{
    const fksdb_file *file = trial->checker.file;
    const fksdb_layout *layout = fksdb_layout_of(file->header.flags);
    uint64_t entry = start / FKSDB_SPARSE_STRIDE;
    uint64_t position = 0;
    uint64_t offset = 0;
    if (layout->compute_position(&file->index.shape, start, &position)) {
        layout->compute_offset(&file->index.shape, position, &offset);
    } else {
        offset = fksdb_entry_load(file->index.sections[FKSDB_SPARSE_INDEX], entry);
    }
    if (file->header.sections[FKSDB_POSITIONS].size > 0) {
        trial->walk.counted.key_count =
            fksdb_position_load(file->index.sections[FKSDB_POSITIONS], entry) + 1;
    }
    fksdb_record record;
    if (offset < start || !fksdb_record_at(file, offset, &record)) {
        return false;
    }
    fksdb_walker_resume(&trial->walk, &record);
    return fksdb_marks_skip(&trial->walk.marks, offset) == FKSDB_OK;
}

/* A callback may fork, and in the child a helper may have left its walker half changed. */
static bool trials_are_intact(const record_passes *all)
{
    return all->process == fksdb_os_process();
}

/* The first piece is the calling thread's, which has nothing else to do yet. */
static fksdb_status try_records(void *context, unsigned slot, size_t piece, fksdb_error *error)
{
    const record_passes *all = context;
    (void)error;
    if (all->trials == NULL) {
        return FKSDB_OK;
    }
    record_trial *trial = &all->trials[slot];
    trial->walk.counted = (fksdb_header){0};
    memset(trial->walk.lookups.counts, 0, sizeof trial->walk.lookups.counts);
    trial->is_sound =
        piece > 0 && trials_are_intact(all) && guess_start(trial, piece * all->piece_size);
    trial->first_offset = trial->walk.previous.offset;
    trial->first_key_count = trial->walk.counted.key_count;
    trial->first_mark = trial->walk.marks.mark;
    trial->is_sound =
        trial->is_sound &&
        fksdb_walker_advance(&trial->walk, (piece + 1) * all->piece_size) == FKSDB_OK &&
        fksdb_key_lookups_finish(&trial->walk.lookups) == FKSDB_OK;
    return FKSDB_OK;
}

static bool guess_was_right(const record_passes *all, const record_trial *trial)
{
    const fksdb_walker *walk = &all->walk;
    bool counts_keys =
        !walk->only_looks_up && all->checker->file->header.sections[FKSDB_POSITIONS].size > 0;
    return trial->first_offset == walk->previous.offset && trial->first_mark == walk->marks.mark &&
           (!counts_keys || trial->first_key_count == walk->counted.key_count);
}

static fksdb_status adopt_trial(fksdb_walker *walk, const record_trial *trial)
{
    const fksdb_header *more = &trial->walk.counted;
    walk->counted.key_count += more->key_count - trial->first_key_count;
    walk->counted.record_count += more->record_count;
    walk->counted.key_bytes += more->key_bytes;
    walk->counted.value_bytes += more->value_bytes;
    walk->counted.stored_value_bytes += more->stored_value_bytes;
    walk->counted.max_key_size =
        (uint32_t)fksdb_max(walk->counted.max_key_size, more->max_key_size);
    uint64_t next_entry = walk->next_entry;
    fksdb_walker_resume(walk, &trial->walk.previous);
    walk->next_entry = fksdb_max(walk->next_entry, next_entry); /* a later pass leaves it */
    return fksdb_marks_skip(&walk->marks, walk->previous.offset);
}

static fksdb_status check_records(void *context, unsigned slot, size_t piece)
{
    record_passes *all = context;
    uint64_t size = all->checker->file->index.records_size;
    all->done = fksdb_max(all->done, all->pass * size + piece * all->piece_size);
    fksdb_status status =
        fksdb_checker_progress(all->caller, "records", all->done, all->passes * size);
    if (status != FKSDB_OK) {
        return status;
    }
    if (all->trials != NULL && all->trials[slot].is_sound &&
        guess_was_right(all, &all->trials[slot])) {
        return adopt_trial(&all->walk, &all->trials[slot]);
    }
    return fksdb_walker_advance(&all->walk, (piece + 1) * all->piece_size);
}

static fksdb_status start_walk(const record_passes *all, fksdb_walker *walk, fksdb_checker *checker)
{
    uint64_t window = fksdb_units(checker->file->index.key_count, all->passes);
    walk->checker = checker;
    walk->router = &all->router;
    walk->only_looks_up = all->pass > 0;
    walk->previous = (fksdb_record){0};
    fksdb_key_lookups_free(&walk->lookups);
    fksdb_status status =
        fksdb_key_lookups_init(&walk->lookups, checker, all->pass * window, window);
    if (walk->only_looks_up) {
        walk->marks.mark = UINT64_MAX;
    } else if (status == FKSDB_OK) {
        status = fksdb_marks_start(&walk->marks, checker);
    }
    return status;
}

static void end_trials(record_passes *all)
{
    for (unsigned i = 0; all->trials != NULL && i < all->trial_count; i++) {
        if (trials_are_intact(all)) { /* or its memory may have been freed already */
            fksdb_decoder_free(&all->trials[i].walk.decoder);
        }
        fksdb_key_lookups_free(&all->trials[i].walk.lookups);
    }
    free(all->trials);
    all->trials = NULL;
    all->trial_count = 1;
}

static fksdb_status run_pass(record_passes *all)
{
    fksdb_checker *checker = all->checker;
    for (unsigned i = 0; all->trials != NULL && i < all->trial_count; i++) {
        record_trial *trial = &all->trials[i];
        trial->checker = fksdb_checker_for_trial(checker);
        if (start_walk(all, &trial->walk, &trial->checker) != FKSDB_OK) {
            end_trials(all); /* one thread can do without */
        }
    }
    fksdb_tasks tasks = {try_records,
                         check_records,
                         all,
                         (size_t)fksdb_units(checker->file->index.records_size, all->piece_size),
                         all->trial_count,
                         &all->walk.is_lost};
    fksdb_status status = start_walk(all, &all->walk, checker);
    if (all->pass == 0) {
        all->findings = checker->findings;
    }
    if (status == FKSDB_OK) {
        status = fksdb_tasks_run(all->caller->pool, &tasks, checker->options.error);
    }
    if (status == FKSDB_OK && !all->walk.is_lost) {
        status = fksdb_marks_finish(&all->walk.marks);
    }
    if (status == FKSDB_OK && !all->walk.is_lost) {
        status = fksdb_key_lookups_finish(&all->walk.lookups);
    }
    return status;
}

static void plan_passes(record_passes *all, uint64_t index_size)
{
    const fksdb_checker *checker = all->caller;
    uint64_t memory = fksdb_os_memory() / 4;
    uint64_t cache = checker->options.cache_size != 0 ? checker->options.cache_size : memory;
    /* However small the cache, their number is bounded, and so the work is linear. */
    uint64_t most = fksdb_min(fksdb_max(index_size / SMALL_WINDOW, FEW_PASSES), MOST_PASSES);
    all->passes = fksdb_min(fksdb_units(index_size, fksdb_max(cache, FKSDB_CHUNK_SIZE)), most);

    uint64_t size = checker->file->index.records_size;
    all->piece_size =
        fksdb_min(fksdb_max(size / FEW_PIECES / LEAST_RECORD_PIECE, 1) * LEAST_RECORD_PIECE,
                  LARGEST_RECORD_PIECE);
    all->process = fksdb_os_process();
    all->trial_count =
        size > all->piece_size ? fksdb_tasks_slots(checker->pool, memory, TRIAL_MEMORY) : 1;
    all->trials = all->trial_count > 1 ? calloc(all->trial_count, sizeof *all->trials) : NULL;
    if (all->trials == NULL) {
        all->trial_count = 1;
    }
}

/* Leaves no trials, and the walk as all zeroes. */
static fksdb_status run_passes(record_passes *all, fksdb_checker *checker)
{
    fksdb_status status = FKSDB_OK;
    all->checker = checker;
    for (all->pass = 0; status == FKSDB_OK && !all->walk.is_lost && all->pass < all->passes;
         all->pass++) {
        status = run_pass(all);
    }
    if (status == FKSDB_OK && !all->walk.is_lost) {
        status = fksdb_walker_check_end(&all->walk);
    }
    if (status == FKSDB_OK && all->checker->findings == all->findings) {
        status = fksdb_walker_check_totals(&all->walk);
    }
    end_trials(all);
    fksdb_decoder_free(&all->walk.decoder);
    fksdb_key_lookups_free(&all->walk.lookups);
    memset(&all->walk, 0, sizeof all->walk);
    return status;
}

static fksdb_status check_all_records(record_passes *all)
{
    const fksdb_file *file = all->caller->file;
    uint64_t index_size = file->header.sections[FKSDB_RECORDS].offset;
    plan_passes(all, index_size);
    /* Pages read as sequential are the first to be evicted, and the window must outlast them. */
    fksdb_mapping_advise(&file->mapping, (fksdb_range){0, index_size}, FKSDB_NORMAL);
    fksdb_mapping_advise(&file->mapping, file->header.sections[FKSDB_GROUPS], FKSDB_NORMAL);
    if (all->trials != NULL) {
        all->silent.file = all->caller->file;
        fksdb_status status = run_passes(all, &all->silent);
        if (status == FKSDB_OK || status == FKSDB_CANCELLED) {
            return status;
        }
    }
    return run_passes(all, all->caller);
}

fksdb_status fksdb_checker_verify_records(fksdb_checker *checker)
{
    const fksdb_header *header = &checker->file->header;
    record_passes *all =
        calloc(1, sizeof *all + fksdb_pad_count(header->max_key_size) * sizeof(uint64_t));
    if (all == NULL) {
        return fksdb_fail_memory(checker->options.error);
    }
    all->caller = checker;
    fksdb_hasher_init(&all->router, header->route_seed, all->pads, header->max_key_size);
    fksdb_status status = check_all_records(all);
    free(all);
    return status;
}
