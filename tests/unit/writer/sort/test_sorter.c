/* Any order, rule, budget and thread count gives the bytes of the sorted, resolved records. */
#include "libfksdb/writer/writer.h"
#include "tests/unit/support/model.h"

enum { TINY = 1, SMALL = 2 << 20 };

/* What a writer had put on disk when it was asked to finish. */
typedef struct {
    size_t runs;
    uint64_t run_bytes, hash_bytes;
} spilled;

static spilled write_watched(const model *list, const char *path,
                             const fksdb_writer_options *options)
{
    fksdb_writer *writer = NULL;
    REQUIRE_OK(fksdb_writer_open(path, options, &writer));
    REQUIRE_OK(model_feed(list, writer));
    fksdb_spool_await(&writer->builder.records.bytes);
    const fksdb_key_hashes *hashes = writer->builder.hashes;
    const fksdb_runs *runs = &writer->sorter.passes[0];
    spilled seen = {runs->count, runs->records.store.part_count > 0 ? runs->records.written : 0,
                    hashes != NULL ? hashes->partitions.spill.written : 0};
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    return seen;
}

static spilled require_same_bytes(model *list, fksdb_duplicates rule, size_t memory,
                                  uint32_t threads)
{
    uint32_t flags = FKSDB_WRITER_NO_SYNC;
    spilled seen = write_watched(
        list, "as-given",
        WRITING(.flags = flags, .duplicates = rule, .memory = memory, .threads = threads));
    model_resolve(list, rule);
    model_write(list, "sorted",
                WRITING(.flags = flags, .duplicates = FKSDB_DUPLICATES_ALL, .threads = 1));
    REQUIRE(files_equal("as-given", "sorted"));
    model_compare_path(list, "sorted");
    model_free(list);
    return seen;
}

/* Few letters, with zero and high bytes among them, make for repeats and for shared prefixes. */
static model tangled(uint64_t *state, size_t count, size_t prefix)
{
    static const uint8_t letters[] = {0, 1, 0x80, 0xff};
    model list = {0};
    uint8_t *key = allocate(prefix + 20);
    for (size_t i = 0; i < count; i++) {
        size_t size = prefix + random_below(state, 17);
        for (size_t at = prefix; at < size; at++) {
            key[at] = letters[random_below(state, at < prefix + 8 ? 2 : 4) * (1 + at % 2) % 4];
        }
        if (random_below(state, 200) == 0) {
            model_delete(&list, (fksdb_slice){key, size});
        } else {
            model_add(&list, (fksdb_slice){key, size},
                      (fksdb_slice){&i, random_below(state, sizeof i + 1)});
        }
    }
    free(key);
    return list;
}

START_TEST(tangled_keys_sort_under_every_rule_and_budget)
{
    static const size_t budgets[] = {TINY, SMALL, 0};
    uint64_t state = 1;
    for (size_t trial = 0; trial < 27; trial++) {
        size_t count = trial < 9 ? scaled(50000) + 10000 : random_below(&state, 300);
        model list = tangled(&state, count, random_below(&state, 20));
        spilled seen = require_same_bytes(&list, (fksdb_duplicates)(1 + trial % 3),
                                          budgets[trial / 3 % 3], 1 + (uint32_t)trial % 4);
        bool must_spill = trial < 3 || (trial < 6 && count == 60000);
        REQUIRE(must_spill ? seen.runs > 1 && seen.run_bytes > 0
                           : trial < 6 || seen.run_bytes == 0);
    }
}
END_TEST

START_TEST(the_longest_shared_prefixes_sort)
{
    uint64_t state = 2;
    model list = tangled(&state, 100, FKSDB_MAX_KEY_SIZE - 16);
    REQUIRE(require_same_bytes(&list, FKSDB_DUPLICATES_ALL, TINY, 1).runs >
            4); /* so several passes merge them */
}
END_TEST

START_TEST(sorted_stretches_and_sorted_repeats_merge)
{
    for (int rule = FKSDB_DUPLICATES_FIRST; rule <= FKSDB_DUPLICATES_ALL; rule++) {
        model list = {0};
        for (uint32_t stretch = 0; stretch < 5; stretch++) {
            for (uint32_t i = 0; i < 8000; i++) {
                char key[20];
                char value[20];
                snprintf(key, sizeof key, "%08u", i * (stretch + 1) / (stretch % 2 == 0 ? 2 : 1));
                snprintf(value, sizeof value, "%u of %u", i, stretch);
                model_add(&list, text(key), text(value));
            }
        }
        REQUIRE(require_same_bytes(&list, (fksdb_duplicates)rule, SMALL, 2).runs > 1);
    }
}
END_TEST

START_TEST(values_larger_than_the_buffers_sort)
{
    uint64_t state = 3;
    uint8_t *value = allocate(400000);
    for (int rule = FKSDB_DUPLICATES_LAST; rule <= FKSDB_DUPLICATES_ALL; rule++) {
        model list = {0};
        for (size_t i = 0; i < 30; i++) {
            uint8_t key = (uint8_t)(i < 3 ? i : random_below(&state, 20));
            size_t size = random_below(&state, i % 3 == 2 ? 10 : 400000);
            random_fill(&state, value, size);
            model_add(&list, (fksdb_slice){&key, 1}, (fksdb_slice){value, size});
        }
        REQUIRE(require_same_bytes(&list, (fksdb_duplicates)rule, TINY, 1).run_bytes > 400000);
    }
    free(value);
}
END_TEST

START_TEST(an_index_that_spills_or_needs_several_passes_is_the_same)
{
    model list = model_numbered(scaled(300000), 0);
    model_write(&list, "small", WRITING(.memory = 4 << 20, .threads = 3));
    model_write(&list, "huge",
                WRITING(.memory = SIZE_MAX / 4 > 1U << 31 ? 1U << 31 : SIZE_MAX, .threads = 1000));
    require_same_bytes(&list, FKSDB_DUPLICATES_ERROR, TINY, 2);
    REQUIRE(files_equal("small", "sorted") && files_equal("huge", "sorted"));
}
END_TEST

START_TEST(hashes_taken_early_spill_and_give_the_same_bytes)
{
    model list = model_numbered(scaled(10) == 10 ? 1100000 : 480000, 0);
    REQUIRE(require_same_bytes(&list, FKSDB_DUPLICATES_ERROR, 12 << 20, 2).hash_bytes > 4 << 20);
}
END_TEST

static int count_passes(void *context, const char *stage, uint64_t done, uint64_t total)
{
    *(size_t *)context += strcmp(stage, "hashing") == 0 && done == 0 && total > 0;
    return 0;
}

START_TEST(the_records_are_hashed_once_under_the_smallest_budget)
{
    for (size_t count = 100000; count <= scaled(1000000); count *= 10) {
        size_t passes = 0;
        model list = model_numbered(count, 0);
        model_write(&list, "db",
                    WRITING(.memory = TINY, .progress = count_passes, .context = &passes));
        REQUIRE(passes == 1);
        REQUIRE_OK(fksdb_check("db", NULL));
        model_free(&list);
    }
}
END_TEST

SUITE("sorter", hashes_taken_early_spill_and_give_the_same_bytes,
      the_records_are_hashed_once_under_the_smallest_budget,
      tangled_keys_sort_under_every_rule_and_budget, the_longest_shared_prefixes_sort,
      sorted_stretches_and_sorted_repeats_merge, values_larger_than_the_buffers_sort,
      an_index_that_spills_or_needs_several_passes_is_the_same)
