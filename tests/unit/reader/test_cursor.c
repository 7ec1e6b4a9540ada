/* What a cursor remembers from one call to the next, on its short paths and off them. */
#include "libfksdb/reader/handle.h"
#include "tests/unit/support/forge.h"

enum { LONGEST = 7, LARGEST_BATCH = 70 };

/* A cursor, and what it should remember. */
typedef struct {
    const model *list;
    fksdb_cursor *cursor;
    const model_record *found, *scanned; /* given last by a search and by the scan, or NULL */
    size_t next;                         /* of the scan */
} tracked_cursor;

/* The places for a key and a value may be NULL. Returns the expected record. */
static const model_record *require_record(fksdb_status status, const fksdb_slice *key,
                                          const fksdb_slice *value, const model_record *expected)
{
    REQUIRE_STATUS(status, expected != NULL ? FKSDB_OK : FKSDB_NOT_FOUND);
    REQUIRE(expected == NULL || key == NULL || slices_equal(*key, expected->key));
    REQUIRE(expected == NULL || value == NULL || slices_equal(*value, expected->value));
    return expected;
}

static const model_record *record_at(const model *list, size_t number)
{
    return number < list->count ? &list->records[number] : NULL;
}

static void call_next_value(tracked_cursor *it)
{
    fksdb_slice value;
    const model_record *next = NULL;
    if (it->found != NULL) {
        next = record_at(it->list, (size_t)(it->found - it->list->records) + 1);
    }
    it->found =
        require_record(fksdb_cursor_next_value(it->cursor, &value), NULL, &value,
                       next != NULL && slices_equal(next->key, it->found->key) ? next : NULL);
}

static void call_next(tracked_cursor *it, fksdb_slice *value)
{
    fksdb_slice key;
    it->scanned = require_record(fksdb_cursor_next(it->cursor, &key, value), &key, value,
                                 record_at(it->list, it->next++));
}

static void call_any(tracked_cursor *it, uint64_t *state, fksdb_slice key)
{
    const model *list = it->list;
    fksdb_cursor *cursor = it->cursor;
    fksdb_slice given;
    fksdb_slice room;
    fksdb_slice *value = random_below(state, 2) == 0 ? &room : NULL;
    uint64_t position = 0;
    switch (random_below(state, 12)) {
    case 0:
    case 1:
        it->found = require_record(fksdb_cursor_find(cursor, key.data, key.size, value), NULL,
                                   value, model_find(list, key));
        break;
    case 2:
        it->found = require_record(fksdb_cursor_floor(cursor, key.data, key.size, &given, value),
                                   &given, value, model_floor(list, key));
        break;
    case 3:
        it->found =
            require_record(fksdb_cursor_longest_prefix(cursor, key.data, key.size, &given, value),
                           &given, value, model_longest_prefix(list, key));
        break;
    case 4:
        REQUIRE_OK(fksdb_cursor_find_many(cursor, &key, 1, &room));
        require_record(fksdb_cursor_position(cursor, key.data, key.size, &position), NULL, &room,
                       model_find(list, key));
        break;
    case 5:
        REQUIRE_OK(fksdb_cursor_seek(cursor, key.data, key.size));
        it->next = model_lower_bound(list, key);
        it->scanned = NULL;
        break;
    case 6:
        require_record(fksdb_cursor_value(cursor, &room), NULL, &room, it->scanned);
        break;
    case 7:
    case 8:
        call_next_value(it);
        break;
    default:
        call_next(it, value);
    }
}

/* About half of the questions are keys. Each overwrites the one before, as a caller's may. */
static void mix_calls(const model *list, const fksdb *db)
{
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        tracked_cursor it = {.list = list};
        uint64_t state = flags;
        uint8_t question[LONGEST];
        REQUIRE_OK(fksdb_cursor_open(db, flags, &it.cursor));
        for (size_t i = 0; i < scaled(5000); i++) {
            call_any(&it, &state, random_short_key(&state, question, LONGEST));
        }
        fksdb_cursor_close(it.cursor);
    }
}

static void try_batches(const model *list, const fksdb *db)
{
    uint64_t state = 0;
    for (size_t turn = 0; turn < 3 * (LARGEST_BATCH + 1); turn++) {
        size_t count = turn / 3;
        uint8_t questions[LARGEST_BATCH][LONGEST];
        /* No larger than they need be, so that the sanitizer sees a step past them. */
        fksdb_slice *keys = allocate(count * sizeof *keys);
        fksdb_slice *values = allocate(count * sizeof *values);
        fksdb_cursor *cursor = NULL;
        for (size_t i = 0; i < count; i++) {
            keys[i] = random_short_key(&state, questions[i], LONGEST);
        }
        REQUIRE_OK(fksdb_cursor_open(db, turn % 3 == 2 ? FKSDB_CURSOR_VERIFY : 0, &cursor));
        REQUIRE_OK(turn % 3 == 0 && !db->is_compressed
                       ? fksdb_get_many(db, keys, count, values)
                       : fksdb_cursor_find_many(cursor, keys, count, values));
        for (size_t i = 0; i < count; i++) {
            require_record(values[i].data != NULL ? FKSDB_OK : FKSDB_NOT_FOUND, NULL, &values[i],
                           model_find(list, keys[i]));
        }
        fksdb_cursor_close(cursor);
        free(keys);
        free(values);
    }
}

/* A file and a set, plain and compressed, by the hash index and by page. */
static void try_every_kind(void (*work)(const model *, const fksdb *))
{
    model list = model_random(1, 1200, LONGEST, 600);
    model_resolve(&list, FKSDB_DUPLICATES_ALL);
    for (uint32_t kind = 0; kind < 4; kind++) {
        const char *path = kind < 2 ? "db" : "set";
        name_trial("kind", kind);
        model_write(&list, path,
                    WRITING(.duplicates = FKSDB_DUPLICATES_ALL, .shard_count = kind & 2,
                            .flags = FKSDB_WRITER_NO_SYNC | kind % 2 * FKSDB_WRITER_COMPRESS));
        fksdb *db = open_path(path);
        work(&list, db);
        REQUIRE(start_finding_by_page(db));
        work(&list, db);
        fksdb_close(db);
    }
    model_free(&list);
}

START_TEST(calls_in_any_order_agree_with_the_model)
{
    try_every_kind(mix_calls);
}
END_TEST

START_TEST(batches_of_every_size_agree_with_the_model)
{
    try_every_kind(try_batches);
}
END_TEST

SUITE("cursor", calls_in_any_order_agree_with_the_model, batches_of_every_size_agree_with_the_model)
