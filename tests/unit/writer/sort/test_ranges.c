/* Sorts that are large enough for jobs to merge ranges of keys. Each asserts that they did. */
#include "libfksdb/writer/sort/sorter.h"
#include "tests/unit/support/model.h"

#include <fcntl.h>
#include <unistd.h>

enum { MIB = 1 << 20 };

typedef struct {
    size_t prefix;      /* bytes that start every key */
    size_t tail;        /* the most bytes that follow them */
    size_t repeats;     /* of each ten records, how many have one and the same key */
    size_t large_value; /* if not 0, the size of three of the values */
    fksdb_order order;
} shape;

static uint8_t noise[2 * MIB];

/* A record's origin is its place, and its bytes are a stretch of the noise unless they are its key.
 * Hashes are few, so that keys must often decide between equal ones. */
static fksdb_pending_record make_record(shape form, uint64_t *state, size_t place)
{
    uint8_t *key = allocate(form.prefix + form.tail + 1);
    size_t size = form.prefix + 1;
    key[form.prefix] = 'a';
    if (random_below(state, 10) >= form.repeats) {
        size = form.prefix + random_short_key(state, key + form.prefix, form.tail).size;
    }
    uint64_t digest = size * 31 + (size > 0 ? key[size - 1] : 0);
    fksdb_label label = {.origin = place, .is_deletion = random_below(state, 50) == 0};
    label.shard = form.order.has_shards ? (uint32_t)(digest % 4) * 5461 : 0;
    label.hash = form.order.has_hashes ? digest % 61 * 0x9e3779b97f4a7c15U : 0;
    size_t value_size = random_below(state, 300);
    if (form.large_value > 0 && place % 1000 == 0 && place < 3000) {
        value_size = form.large_value;
    }
    return (fksdb_pending_record){.label = label,
                                  .key = key,
                                  .key_size = size,
                                  .value = noise + place % 1000,
                                  .value_size = value_size,
                                  .loaded_size = value_size};
}

static bool is_before(const fksdb_pending_record *a, const fksdb_pending_record *b,
                      bool latest_first)
{
    int keys = keys_compare((fksdb_slice){a->key, a->key_size}, (fksdb_slice){b->key, b->key_size});
    if (a->label.shard != b->label.shard) {
        return a->label.shard < b->label.shard;
    }
    if (a->label.hash != b->label.hash) {
        return a->label.hash < b->label.hash;
    }
    if (keys != 0) {
        return keys < 0;
    }
    if (a->label.is_deletion != b->label.is_deletion) {
        return a->label.is_deletion;
    }
    return latest_first ? a->label.origin > b->label.origin : a->label.origin < b->label.origin;
}

static void require_same_record(const fksdb_pending_record *got, const fksdb_pending_record *given)
{
    static uint8_t rest[sizeof noise];
    REQUIRE(got->label.shard == given->label.shard && got->label.hash == given->label.hash &&
            got->label.is_deletion == given->label.is_deletion);
    REQUIRE(got->key_size == given->key_size && memcmp(got->key, given->key, got->key_size) == 0);
    REQUIRE(got->value_size == given->value_size &&
            memcmp(got->value, given->value, got->loaded_size) == 0);
    size_t left = got->value_size - got->loaded_size;
    if (left > 0) {
        REQUIRE_OK(
            fksdb_spool_read(got->source, (fksdb_range){got->rest_offset, left}, rest, NULL));
        REQUIRE(memcmp(rest, (const uint8_t *)given->value + got->loaded_size, left) == 0);
    }
}

/* So many records in strict order are each of them once. */
static void require_all_in_order(fksdb_sorter *sorter, const fksdb_pending_record *records,
                                 size_t count)
{
    const fksdb_pending_record *got = NULL;
    const fksdb_pending_record *last = NULL;
    for (size_t i = 0; i < count; i++) {
        REQUIRE_OK(fksdb_ranges_next(&sorter->ranges, &got));
        REQUIRE(got != NULL && got->label.origin < count);
        const fksdb_pending_record *given = &records[got->label.origin];
        require_same_record(got, given);
        REQUIRE(last == NULL || is_before(last, given, sorter->order.latest_first));
        last = given;
    }
    REQUIRE_OK(fksdb_ranges_next(&sorter->ranges, &got));
    REQUIRE(got == NULL);
}

typedef struct {
    size_t first_runs, last_runs; /* before and after any passes of merging */
    size_t ranges;
    bool was_kept, has_spilled; /* some run was in memory, and in the end they were in a file */
} outcome;

static outcome sort(shape form, size_t size, uint64_t memory, uint64_t merge_memory)
{
    uint64_t state = size + memory + form.tail;
    fksdb_error error;
    fksdb_pool pool = {.threads = 4};
    fksdb_context build = {.error = &error,
                           .spool_directory = open(".", O_RDONLY),
                           .spool_path = ".",
                           .memory = memory,
                           .pool = &pool};
    fksdb_pending_record *records = allocate(size / 100 * sizeof *records);
    fksdb_sorter sorter;
    outcome seen = {0};
    size_t count = 0;
    random_fill(&state, noise, form.large_value + 1300);
    REQUIRE_OK(fksdb_sorter_init(&sorter, &build, form.order));
    for (size_t added = 0; added < size; count++) {
        records[count] = make_record(form, &state, count);
        added += records[count].key_size + records[count].value_size % 300;
        REQUIRE_OK(fksdb_sorter_add(&sorter, &records[count]));
        seen.was_kept |= fksdb_spool_kept(&sorter.runs->records) > 0;
    }
    seen.first_runs = sorter.runs->count;
    REQUIRE_OK(fksdb_sorter_finish(&sorter, merge_memory));
    require_all_in_order(&sorter, records, count);
    seen.last_runs = sorter.runs->count;
    seen.ranges = sorter.ranges.started;
    seen.has_spilled = sorter.runs->records.store.part_count > 0;
    fksdb_sorter_free(&sorter);
    fksdb_pool_stop(&pool);
    while (count > 0) {
        free((void *)records[--count].key);
    }
    free(records);
    REQUIRE(close(build.spool_directory) == 0);
    return seen;
}

START_TEST(keys_of_every_shape_merge_by_ranges)
{
    static const shape shapes[] = {
        {.tail = 12, .repeats = 7, .order = {.has_shards = true, .latest_first = true}},
        {.prefix = 200, .tail = 12, .repeats = 7},
        {.tail = 12, .order = {.has_shards = true, .has_hashes = true}},
        {.tail = 3},
        {.tail = 40, .order.has_hashes = true},
        {.repeats = 10},
        {.repeats = 10, .order.latest_first = true},
        {.prefix = 5, .tail = 20, .order.has_shards = true},
        {.prefix = 3000, .tail = 12},
        {.tail = 5000},
        {.prefix = FKSDB_MAX_KEY_SIZE - 9, .tail = 9, .repeats = 3},
    };
    for (unsigned i = 0; i < (scaled(10) == 10 ? COUNT(shapes) : 3); i++) {
        name_trial("shape", i);
        uint64_t memory = shapes[i].prefix > 3000 ? 3 * MIB : 3 * MIB / 2;
        outcome seen = sort(shapes[i], scaled(3 * MIB) + 2 * MIB, memory, memory);
        REQUIRE(seen.last_runs > 2 && seen.ranges > 3);
    }
}
END_TEST

/* The first size exceeds a reader's buffer, the second a range's, and the third a run's. */
START_TEST(large_values_pass_the_buffers_by)
{
    static const size_t sizes[] = {50000, 400000, 1600000};
    for (size_t i = scaled(10) == 10 ? 0 : 2; i < COUNT(sizes); i++) {
        shape form = {.tail = 6, .repeats = 2, .large_value = sizes[i]};
        REQUIRE(sort(form, scaled(2 * MIB) + MIB, 2 * MIB, 2 * MIB).ranges > 3);
    }
}
END_TEST

START_TEST(passes_of_merging_make_runs_with_fences)
{
    shape form = {.tail = 8, .repeats = 3, .order.latest_first = true};
    outcome seen = sort(form, 4 * MIB, MIB / 2, 300000);
    REQUIRE(seen.first_runs > 9 && seen.last_runs == 2 && seen.ranges > 3);
    seen = sort(form, scaled(2 * MIB) + MIB, MIB / 4, 1); /* two runs at a time */
    REQUIRE(seen.first_runs > 4 && seen.last_runs == 2);
}
END_TEST

START_TEST(runs_that_jobs_sort_stay_in_memory_or_spill_midway)
{
    shape form = {.prefix = 500, .tail = 10, .repeats = 1};
    outcome seen = sort(form, 5 * MIB, 64 * MIB, UINT64_MAX);
    REQUIRE(seen.was_kept && !seen.has_spilled && seen.last_runs > 1 && seen.ranges > 3);
    seen = sort(form, 13 * MIB, 22 * MIB, UINT64_MAX);
    REQUIRE(seen.was_kept && seen.has_spilled && seen.ranges > 3);
}
END_TEST

/* A third of the records repeat a key, and some keys are deleted. */
static model changing_records(size_t count)
{
    model list = model_numbered(count, 200);
    for (size_t i = 0; i < count / 2; i++) {
        model_add(&list, list.records[i * i % count].key, list.records[i].value);
        if (i % 50 == 0) {
            model_delete(&list, list.records[i].key);
        }
    }
    model_shuffle(&list, count);
    return list;
}

START_TEST(neither_threads_nor_memory_change_the_bytes_of_a_build)
{
    static const uint32_t threads[] = {8, 2, 1};
    static const size_t budgets[] = {4 * MIB, 24 * MIB, 0};
    bool is_small = scaled(10) < 10;
    for (unsigned kind = 0; kind < (is_small ? 1 : 3); kind++) {
        model list = changing_records(is_small ? 7500 : 20000);
        fksdb_writer_options options =
            *WRITING(.flags = FKSDB_WRITER_NO_SYNC | (kind == 2 ? FKSDB_WRITER_FIXED : 0),
                     .duplicates = (fksdb_duplicates)(FKSDB_DUPLICATES_ALL - kind));
        for (unsigned trial = 0; trial < 9; trial += is_small ? 4 : 1) {
            name_trial("kind and trial", kind * 10 + trial);
            options.threads = threads[trial % 3];
            options.memory = budgets[trial / 3];
            model_write(&list, trial == 0 ? "first" : "later", &options);
            REQUIRE(trial == 0 || files_equal("first", "later"));
        }
        model_resolve(&list, options.duplicates);
        model_write(&list, "sorted", &options);
        REQUIRE(files_equal("first", "sorted"));
        model_free(&list);
    }
}
END_TEST

SUITE("ranges", keys_of_every_shape_merge_by_ranges, large_values_pass_the_buffers_by,
      passes_of_merging_make_runs_with_fences, runs_that_jobs_sort_stay_in_memory_or_spill_midway,
      neither_threads_nor_memory_change_the_bytes_of_a_build)
