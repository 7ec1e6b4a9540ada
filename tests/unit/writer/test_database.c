/* fksdb_writer_add_all, which reads a first input only in the last merge, and others at once. */
#include "tests/unit/support/model.h"

enum { ORIGIN = 1000000, NO_SYNC = FKSDB_WRITER_NO_SYNC };

typedef fksdb_status adder(fksdb_writer *writer, const fksdb *db, uint64_t origin);

static fksdb_status add_one_by_one(fksdb_writer *writer, const fksdb *db, uint64_t origin)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice key;
    fksdb_slice value;
    fksdb_status status = fksdb_cursor_open(db, FKSDB_CURSOR_ANY_ORDER, &cursor);
    while (status == FKSDB_OK && fksdb_cursor_next(cursor, &key, &value) == FKSDB_OK) {
        status =
            fksdb_writer_add_from(writer, key.data, key.size, value.data, value.size, ++origin);
    }
    fksdb_cursor_close(cursor);
    return status;
}

typedef struct {
    fksdb_status added, finished;
    fksdb_writer_counts counts;
    uint64_t origin; /* of a duplicate */
    fksdb_error error;
} outcome;

/* Builds from a list, the file or set "input", and another list. */
static outcome build(const char *path, const fksdb_writer_options *options, adder *add,
                     const model *before, const model *after)
{
    outcome seen = {.counts = FKSDB_WRITER_COUNTS_INIT};
    fksdb *input = open_path("input");
    fksdb_writer *writer = NULL;
    fksdb_slice key;
    REQUIRE_OK(fksdb_writer_open(path, options, &writer));
    REQUIRE_OK(model_feed(before, writer));
    seen.added = add(writer, input, ORIGIN);
    (void)model_feed(after, writer); /* finishing repeats a failure */
    seen.finished = fksdb_writer_finish(writer);
    seen.error = *fksdb_writer_error(writer);
    (void)fksdb_writer_counts_get(writer, &seen.counts);
    (void)fksdb_writer_duplicate(writer, &key, &seen.origin);
    fksdb_writer_close(writer);
    fksdb_close(input);
    return seen;
}

static const model nothing;

static void require_same_as_one_by_one(const fksdb_writer_options *options, const model *before,
                                       const model *after, fksdb_status expected)
{
    bool is_set = options->shard_count > 0 && (options->flags & FKSDB_WRITER_ONE_SHARD) == 0;
    const char *paths[] = {is_set ? "all-set" : "all", is_set ? "each-set" : "each"};
    outcome all = build(paths[0], options, fksdb_writer_add_all, before, after);
    outcome each = build(paths[1], options, add_one_by_one, before, after);
    REQUIRE_STATUS(all.finished, expected);
    REQUIRE_STATUS(each.finished, expected);
    REQUIRE(all.counts.keys_deleted == each.counts.keys_deleted &&
            all.counts.keys_not_found == each.counts.keys_not_found &&
            all.counts.duplicates_dropped == each.counts.duplicates_dropped);
    if (expected == FKSDB_OK) {
        REQUIRE(info_of_path(paths[0]).checksum == info_of_path(paths[1]).checksum);
        REQUIRE(is_set || files_equal(paths[0], paths[1]));
    }
}

/* The input has 200 numbered keys with values of 60 bytes, and perhaps more values for some. */
static void try_every_use(const fksdb_writer_options *input_options)
{
    bool has_repeats = input_options->duplicates == FKSDB_DUPLICATES_ALL;
    model list = model_numbered(200, 60);
    model other = model_numbered(210, 60);
    model changes = {0};
    model deletions = {0};
    for (size_t i = 0; i < 30; i++) {
        model_add(&changes, other.records[209 - i * 7].key, other.records[i].value);
        model_delete(i % 2 == 0 ? &deletions : &changes, other.records[207 - i * 5].key);
        if (has_repeats) {
            model_add(&list, list.records[i / 2].key, other.records[i].value);
        }
    }
    model_write(&list, "input", input_options);
    const model *const around[][2] = {{&nothing, &nothing},
                                      {&deletions, &nothing},
                                      {&nothing, &deletions},
                                      {&nothing, &changes},
                                      {&changes, &deletions}};
    for (unsigned trial = 0; trial < 4 * COUNT(around); trial++) {
        fksdb_duplicates rule = (fksdb_duplicates)(trial % 4);
        bool is_refused = rule == FKSDB_DUPLICATES_ERROR && (has_repeats || trial / 4 >= 3);
        name_trial("trial", trial);
        require_same_as_one_by_one(WRITING(.flags = NO_SYNC, .duplicates = rule, .memory = 8 << 20),
                                   around[trial / 4][0], around[trial / 4][1],
                                   is_refused ? FKSDB_DUPLICATE_KEY : FKSDB_OK);
    }
    static const uint64_t outputs[][2] = {
        {FKSDB_WRITER_COMPRESS, 0}, {FKSDB_WRITER_FIXED, 0}, {0, 2}, {FKSDB_WRITER_ONE_SHARD, 2}};
    for (unsigned i = 0; i < COUNT(outputs); i++) {
        name_trial("output", i);
        require_same_as_one_by_one(WRITING(.flags = NO_SYNC | outputs[i][0],
                                           .shard_count = (uint32_t)outputs[i][1],
                                           .duplicates = FKSDB_DUPLICATES_FIRST),
                                   &nothing, &changes, FKSDB_OK);
    }
    model_free(&list);
    model_free(&other);
    model_free(&changes);
    model_free(&deletions);
}

START_TEST(a_file_is_added_as_its_records_would_be)
{
    try_every_use(WRITING(.flags = NO_SYNC));
    try_every_use(WRITING(.flags = NO_SYNC | FKSDB_WRITER_COMPRESS));
    try_every_use(WRITING(.flags = NO_SYNC | FKSDB_WRITER_FIXED));
    try_every_use(WRITING(.flags = NO_SYNC, .duplicates = FKSDB_DUPLICATES_ALL));
}
END_TEST

START_TEST(a_set_is_added_as_its_records_would_be)
{
    try_every_use(WRITING(.flags = NO_SYNC, .shard_count = 3));
    try_every_use(WRITING(.flags = NO_SYNC | FKSDB_WRITER_FIXED, .shard_count = 3));
    try_every_use(WRITING(.flags = NO_SYNC | FKSDB_WRITER_COMPRESS, .shard_count = 3,
                          .duplicates = FKSDB_DUPLICATES_ALL));
}
END_TEST

static uint64_t origin_of_duplicate(const model *before, const model *after)
{
    outcome seen = build("db", WRITING(.flags = NO_SYNC), fksdb_writer_add_all, before, after);
    REQUIRE_STATUS(seen.finished, FKSDB_DUPLICATE_KEY);
    REQUIRE_TEXT(seen.error.message, "\"key-00000004\"");
    return seen.origin;
}

START_TEST(a_duplicate_has_the_origin_of_the_later_record)
{
    model list = model_numbered(10, 5);
    model again = {0};
    model_add(&again, list.records[4].key, text("again"));
    model_write(&list, "input", NULL);
    REQUIRE(origin_of_duplicate(&again, &nothing) == ORIGIN + 5);
    REQUIRE(origin_of_duplicate(&nothing, &again) == 11); /* its place among all adds */
    model_add(&list, list.records[4].key, text("again"));
    model_write(&list, "input", WRITING(.flags = NO_SYNC, .duplicates = FKSDB_DUPLICATES_ALL));
    REQUIRE(origin_of_duplicate(&nothing, &nothing) == ORIGIN + 6);
    model_free(&list);
    model_free(&again);
}
END_TEST

/* As the first input it fails the finish, and as a later one the call itself. */
static void require_failure(const fksdb_writer_options *options, fksdb_status expected,
                            const char *message)
{
    model old = model_numbered(1, 1);
    model_write(&old, "db", NULL);
    for (int is_later = 0; is_later < 2; is_later++) {
        outcome seen =
            build("db", options, fksdb_writer_add_all, is_later != 0 ? &old : &nothing, &nothing);
        REQUIRE_STATUS(seen.added, is_later != 0 ? expected : FKSDB_OK);
        REQUIRE_STATUS(seen.finished, expected);
        REQUIRE_TEXT(seen.error.message, message);
        model_compare_path(&old, "db");
        REQUIRE(directory_size(".") == 2);
    }
    model_free(&old);
}

START_TEST(a_corrupt_input_is_named_and_the_destination_stays)
{
    model list = model_numbered(1000, 200);
    for (uint64_t flags = 0; flags <= FKSDB_WRITER_COMPRESS; flags += FKSDB_WRITER_COMPRESS) {
        model_write(&list, "input", WRITING(.flags = NO_SYNC | flags));
        fksdb_info info = info_of_path("input");
        file_flip("input",
                  info.header_bytes + info.pointer_bytes + info.slot_bytes + info.record_bytes / 2);
        require_failure(WRITING(.duplicates = FKSDB_DUPLICATES_ALL), FKSDB_CORRUPT, "input");
    }
    model_free(&list);
}
END_TEST

static int cancel_while_reading(void *context, const char *stage, uint64_t done, uint64_t total)
{
    REQUIRE(context == NULL && done <= total);
    return done > total / 2 && (strcmp(stage, "reading") == 0 || strcmp(stage, "merging") == 0);
}

START_TEST(reading_an_input_can_be_cancelled_midway)
{
    model list = model_numbered(50, 100000);
    model_write(&list, "input", NULL);
    require_failure(WRITING(.duplicates = FKSDB_DUPLICATES_ALL, .progress = cancel_while_reading),
                    FKSDB_CANCELLED, "cancel");
    model_free(&list);
}
END_TEST

SUITE("adding all", a_file_is_added_as_its_records_would_be, a_set_is_added_as_its_records_would_be,
      a_duplicate_has_the_origin_of_the_later_record,
      a_corrupt_input_is_named_and_the_destination_stays, reading_an_input_can_be_cancelled_midway)
