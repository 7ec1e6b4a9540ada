/* Holds every way of reading to a model. */
#include "libfksdb/reader/handle.h"
#include "tests/unit/support/model.h"

enum { SAMPLES = 300 };

static void compare_batch(const model *list, const fksdb_slice *keys, const fksdb_slice *values,
                          size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const model_record *expected = model_find(list, keys[i]);
        REQUIRE((values[i].data == NULL) == (expected == NULL));
        REQUIRE(slices_equal(values[i], expected != NULL ? expected->value : text("")));
    }
}

static void compare_key(const model *list, const fksdb *plain, fksdb_cursor *cursor,
                        fksdb_slice key)
{
    fksdb_slice value;
    size_t at = model_lower_bound(list, key);
    size_t end = model_find(list, key) != NULL ? model_key_end(list, at) : at;
    if (plain != NULL) {
        REQUIRE_STATUS(fksdb_get(plain, key.data, key.size, &value),
                       at < end ? FKSDB_OK : FKSDB_NOT_FOUND);
        REQUIRE(at == end || slices_equal(value, list->records[at].value));
    }
    fksdb_status status = fksdb_cursor_find(cursor, key.data, key.size, &value);
    for (; at < end; at++) {
        REQUIRE(status == FKSDB_OK && slices_equal(value, list->records[at].value));
        status = fksdb_cursor_next_value(cursor, &value);
    }
    REQUIRE_STATUS(status, FKSDB_NOT_FOUND);
}

static void compare_scan(const model *list, fksdb_cursor *cursor, size_t from, size_t count)
{
    fksdb_slice key;
    fksdb_slice value;
    for (size_t i = from; i < from + count && i <= list->count; i++) {
        REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, &value),
                       i < list->count ? FKSDB_OK : FKSDB_NOT_FOUND);
        REQUIRE(i == list->count || (slices_equal(key, list->records[i].key) &&
                                     slices_equal(value, list->records[i].value)));
    }
}

/* Each distinct key, and a near miss of it: shorter, longer or changed in one bit. */
static model probes_for(const model *list)
{
    model probes = {0};
    uint64_t state = list->count;
    model_add(&probes, text(""), text(""));
    for (size_t i = 0; i < list->count; i = model_key_end(list, i)) {
        fksdb_slice key = list->records[i].key;
        uint8_t *near = allocate(key.size + 1);
        memcpy(near, key.data, key.size);
        model_add(&probes, key, text(""));
        size_t size = key.size + 1 - (key.size > 0 ? random_below(&state, 3) : 0);
        if (size == key.size) {
            near[random_below(&state, size)] ^= (uint8_t)(1U << random_below(&state, 8));
        }
        model_add(&probes, (fksdb_slice){near, size}, text(""));
        free(near);
    }
    return probes;
}

/* A call that gives a key must give all its values, or nothing if there is no such key. */
static void compare_answer(const model *list, fksdb_cursor *cursor, fksdb_status status,
                           const fksdb_slice given[2], const model_record *expected)
{
    fksdb_slice value = given[1];
    size_t at = expected != NULL ? (size_t)(expected - list->records) : 0;
    for (size_t end = expected != NULL ? model_key_end(list, at) : 0; at < end; at++) {
        REQUIRE_OK(status);
        REQUIRE(&list->records[at] != expected || slices_equal(given[0], expected->key));
        REQUIRE(slices_equal(value, list->records[at].value));
        status = fksdb_cursor_next_value(cursor, &value);
    }
    REQUIRE_STATUS(status, FKSDB_NOT_FOUND);
}

static void compare_neighbours(const model *list, fksdb_cursor *cursor, bool is_fixed,
                               fksdb_slice key)
{
    fksdb_slice given[2] = {{0}};
    fksdb_status status = fksdb_cursor_floor(cursor, key.data, key.size, &given[0], &given[1]);
    if (is_fixed) {
        REQUIRE_STATUS(status, FKSDB_UNORDERED);
    } else {
        compare_answer(list, cursor, status, given, model_floor(list, key));
    }
    status = fksdb_cursor_longest_prefix(cursor, key.data, key.size, &given[0], &given[1]);
    compare_answer(list, cursor, status, given, model_longest_prefix(list, key));
}

void model_compare_question(const model *list, fksdb_cursor *cursor, fksdb_slice key)
{
    compare_key(list, NULL, cursor, key);
    compare_neighbours(list, cursor, false, key);
    REQUIRE_OK(fksdb_cursor_seek(cursor, key.data, key.size));
    compare_scan(list, cursor, model_lower_bound(list, key), 2);
}

static void compare_position(const model *list, fksdb_cursor *cursor, uint64_t position,
                             const model_record *expected)
{
    fksdb_slice given[2] = {{0}};
    uint64_t found = UINT64_MAX;
    REQUIRE_OK(fksdb_cursor_position(cursor, expected->key.data, expected->key.size, &found));
    REQUIRE(found == position);
    fksdb_status status = fksdb_cursor_at(cursor, position, &given[0], &given[1]);
    compare_answer(list, cursor, status, given, expected);
}

/* Keys are numbered in key order, shard after shard. */
static void compare_positions(const model *list, const fksdb *db, fksdb_cursor *cursor,
                              const fksdb_info *info)
{
    uint64_t *next = allocate((info->shard_count + 2) * sizeof *next);
    for (size_t i = 0; i < list->count; i = model_key_end(list, i)) {
        next[1 + fksdb_shard_route(db, list->records[i].key.data, list->records[i].key.size)]++;
    }
    for (uint32_t shard = 1; shard < info->shard_count; shard++) {
        next[shard] += next[shard - 1];
    }
    for (size_t i = 0; i < list->count; i = model_key_end(list, i)) {
        const model_record *each = &list->records[i];
        uint64_t position = next[fksdb_shard_route(db, each->key.data, each->key.size)]++;
        if (position % (info->key_count / SAMPLES + 1) == 0 || position + 1 == info->key_count) {
            compare_position(list, cursor, position, each);
        }
    }
    free(next);
}

/* The scan has the order of the positions, which also shows that no record comes twice. */
static void compare_unordered(const model *list, const fksdb *db, fksdb_cursor *cursor,
                              unsigned flags)
{
    fksdb_cursor *scan = NULL;
    fksdb_slice key;
    fksdb_slice value;
    REQUIRE_STATUS(fksdb_cursor_next(cursor, &key, &value), FKSDB_UNORDERED);
    REQUIRE_OK(fksdb_cursor_open(db, flags | FKSDB_CURSOR_ANY_ORDER, &scan));
    for (size_t i = 0; i < list->count; i++) {
        REQUIRE_OK(fksdb_cursor_next(scan, &key, &value));
        const model_record *expected = model_find(list, key);
        REQUIRE(expected != NULL && slices_equal(value, expected->value));
        compare_position(list, cursor, i, expected);
    }
    REQUIRE_STATUS(fksdb_cursor_next(scan, &key, &value), FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_cursor_seek(scan, "", 0), FKSDB_UNORDERED);
    fksdb_cursor_close(scan);
}

static void compare_order(const model *list, const fksdb *db, fksdb_cursor *cursor,
                          const fksdb_info *info, unsigned flags)
{
    fksdb_slice key;
    if (info->is_fixed != 0) {
        compare_unordered(list, db, cursor, flags);
    } else {
        compare_scan(list, cursor, 0, list->count + 1);
        compare_positions(list, db, cursor, info);
    }
    REQUIRE_STATUS(fksdb_cursor_at(cursor, info->key_count, &key, NULL), FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_cursor_at(cursor, UINT64_MAX, &key, NULL), FKSDB_NOT_FOUND);
}

void model_compare(const model *list, const fksdb *db)
{
    fksdb_info info = FKSDB_INFO_INIT;
    REQUIRE_OK(fksdb_info_get(db, &info));
    REQUIRE(info.record_count == list->count && info.slot_count <= 4 * info.key_count);
    const bool is_plain = info.is_compressed == 0 && db->store == NULL;
    model probes = probes_for(list);
    fksdb_slice *keys = allocate(2 * probes.count * sizeof *keys);
    fksdb_slice *values = keys + probes.count;
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        fksdb_cursor *cursor = NULL;
        REQUIRE_OK(fksdb_cursor_open(db, flags, &cursor));
        compare_order(list, db, cursor, &info, flags);
        for (size_t i = 0; i < probes.count; i++) {
            keys[i] = probes.records[i].key;
            compare_key(list, is_plain && flags == 0 ? db : NULL, cursor, keys[i]);
            if (i % (2 * (probes.count / 64) + 1) == 0) {
                compare_neighbours(list, cursor, info.is_fixed != 0, keys[i]);
            }
            if (info.is_fixed == 0 && i % (2 * (probes.count / 64) + 1) == 0) {
                REQUIRE_OK(fksdb_cursor_seek(cursor, keys[i].data, keys[i].size));
                compare_scan(list, cursor, model_lower_bound(list, keys[i]), 2);
            }
        }
        REQUIRE_OK(fksdb_cursor_find_many(cursor, keys, probes.count, values));
        compare_batch(list, keys, values, probes.count);
        fksdb_cursor_close(cursor);
    }
    if (is_plain) {
        REQUIRE_OK(fksdb_get_many(db, keys, probes.count, values));
        compare_batch(list, keys, values, probes.count);
    }
    free(keys);
    model_free(&probes);
}
