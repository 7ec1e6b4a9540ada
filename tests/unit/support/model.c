#include "tests/unit/support/model.h"

void model_add(model *list, fksdb_slice key, fksdb_slice value)
{
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 16;
        model_record *records = realloc(list->records, list->capacity * sizeof *records);
        REQUIRE(records != NULL);
        list->records = records;
    }
    key.data = blob_copy(key.data, key.size).data;
    value.data = blob_copy(value.data, value.size).data;
    list->records[list->count] = (model_record){key, value, list->count, false};
    list->count++;
}

void model_delete(model *list, fksdb_slice key)
{
    model_add(list, key, text(""));
    list->records[list->count - 1].is_deletion = true;
}

static void free_record(const model_record *record)
{
    free((void *)record->key.data);
    free((void *)record->value.data);
}

void model_free(model *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free_record(&list->records[i]);
    }
    free(list->records);
    *list = (model){0};
}

model model_numbered(size_t count, size_t value_size)
{
    static const char *const words[] = {"bucket ", "slot ", "record ", "pointer ", "filter ",
                                        "group ",  "hash ", "seed ",   "shard ",   "cursor "};
    model list = {0};
    uint64_t state = count;
    char *value = allocate(value_size + 16);
    for (size_t i = 0; i < count; i++) {
        char key[32];
        snprintf(key, sizeof key, "key-%08zu", i);
        for (size_t size = 0; size < value_size;) {
            size +=
                (size_t)snprintf(value + size, 16, "%s", words[random_below(&state, COUNT(words))]);
        }
        model_add(&list, text(key), (fksdb_slice){value, value_size});
    }
    free(value);
    return list;
}

static int compare_keys(fksdb_slice a, fksdb_slice b)
{
    int order = memcmp(a.data, b.data, a.size < b.size ? a.size : b.size);
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int compare_records(const void *a, const void *b)
{
    const model_record *x = a;
    const model_record *y = b;
    int order = compare_keys(x->key, y->key);
    return order != 0 ? order : (x->place > y->place) - (x->place < y->place);
}

/* The index after the last record with the same key. */
static size_t key_end(const model *list, size_t first)
{
    size_t end = first + 1;
    while (end < list->count && slices_equal(list->records[end].key, list->records[first].key)) {
        end++;
    }
    return end;
}

void model_resolve(model *list, fksdb_duplicates rule)
{
    size_t kept = 0;
    if (list->count > 0) {
        qsort(list->records, list->count, sizeof *list->records, compare_records);
    }
    for (size_t first = 0, end = 0; first < list->count; first = end) {
        bool deleted = false;
        end = key_end(list, first);
        for (size_t i = first; i < end; i++) {
            deleted = deleted || list->records[i].is_deletion;
        }
        size_t chosen = rule == FKSDB_DUPLICATES_LAST ? end - 1 : first;
        for (size_t i = first; i < end; i++) {
            if (!deleted && (rule == FKSDB_DUPLICATES_ALL || i == chosen)) {
                list->records[kept++] = list->records[i];
            } else {
                free_record(&list->records[i]);
            }
        }
    }
    list->count = kept;
}

fksdb_status model_try_write(const model *list, const char *path,
                             const fksdb_writer_options *options, fksdb_error *error)
{
    fksdb_writer_options copy =
        options != NULL ? *options : *WRITING(.flags = FKSDB_WRITER_NO_SYNC);
    fksdb_writer *writer = NULL;
    copy.error = error;
    fksdb_status status = fksdb_writer_open(path, &copy, &writer);
    if (status != FKSDB_OK) {
        return status;
    }
    for (size_t i = 0; status == FKSDB_OK && i < list->count; i++) {
        const model_record *each = &list->records[i];
        status = each->is_deletion ? fksdb_writer_delete(writer, each->key.data, each->key.size)
                                   : fksdb_writer_add(writer, each->key.data, each->key.size,
                                                      each->value.data, each->value.size);
    }
    status = fksdb_writer_finish(writer);
    if (error != NULL) {
        *error = *fksdb_writer_error(writer);
    }
    fksdb_writer_close(writer);
    return status;
}

void model_write(const model *list, const char *path, const fksdb_writer_options *options)
{
    fksdb_error error;
    if (model_try_write(list, path, options, &error) != FKSDB_OK) {
        fail_at(__FILE__, __LINE__, "cannot write:", error.message);
    }
}

blob model_bytes(const model *list, uint32_t writer_flags)
{
    model_write(
        list, "bytes",
        WRITING(.flags = writer_flags | FKSDB_WRITER_NO_SYNC, .duplicates = FKSDB_DUPLICATES_ALL));
    return file_read("bytes");
}

fksdb *open_path(const char *path)
{
    fksdb *db = NULL;
    REQUIRE_OK(fksdb_open(path, NULL, &db));
    return db;
}

fksdb_info info_of_path(const char *path)
{
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb *db = open_path(path);
    REQUIRE_OK(fksdb_info_get(db, &info));
    fksdb_close(db);
    return info;
}

/* The index of the first record whose key is not less than this one. */
static size_t lower_bound(const model *list, fksdb_slice key)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (compare_keys(list->records[middle].key, key) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static const model_record *first_with_key(const model *list, fksdb_slice key)
{
    size_t at = lower_bound(list, key);
    return at < list->count && slices_equal(list->records[at].key, key) ? &list->records[at] : NULL;
}

static void compare_batch(const model *list, const fksdb_slice *keys, const fksdb_slice *values,
                          size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const model_record *expected = first_with_key(list, keys[i]);
        REQUIRE((values[i].data == NULL) == (expected == NULL));
        REQUIRE(slices_equal(values[i], expected != NULL ? expected->value : text("")));
    }
}

static void compare_key(const model *list, const fksdb *plain, fksdb_cursor *cursor,
                        fksdb_slice key)
{
    fksdb_slice value;
    size_t at = lower_bound(list, key);
    size_t end = first_with_key(list, key) != NULL ? key_end(list, at) : at;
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
    for (size_t i = 0; i < list->count; i = key_end(list, i)) {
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

void model_compare(const model *list, const fksdb *db)
{
    fksdb_info info = FKSDB_INFO_INIT;
    REQUIRE_OK(fksdb_info_get(db, &info));
    REQUIRE(info.record_count == list->count && info.slot_count <= 4 * info.key_count);
    model probes = probes_for(list);
    fksdb_slice *keys = allocate(2 * probes.count * sizeof *keys);
    fksdb_slice *values = keys + probes.count;
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        fksdb_cursor *cursor = NULL;
        REQUIRE_OK(fksdb_cursor_open(db, flags, &cursor));
        compare_scan(list, cursor, 0, list->count + 1);
        for (size_t i = 0; i < probes.count; i++) {
            keys[i] = probes.records[i].key;
            compare_key(list, info.is_compressed || flags != 0 ? NULL : db, cursor, keys[i]);
            if (i % (2 * (probes.count / 64) + 1) == 0) {
                REQUIRE_OK(fksdb_cursor_seek(cursor, keys[i].data, keys[i].size));
                compare_scan(list, cursor, lower_bound(list, keys[i]), 2);
            }
        }
        REQUIRE_OK(fksdb_cursor_find_many(cursor, keys, probes.count, values));
        compare_batch(list, keys, values, probes.count);
        fksdb_cursor_close(cursor);
    }
    if (!info.is_compressed) {
        REQUIRE_OK(fksdb_get_many(db, keys, probes.count, values));
        compare_batch(list, keys, values, probes.count);
    }
    free(keys);
    model_free(&probes);
}

void model_compare_path(const model *list, const char *path)
{
    fksdb *db = open_path(path);
    model_compare(list, db);
    fksdb_close(db);
    REQUIRE_OK(fksdb_check(path, NULL));
}
