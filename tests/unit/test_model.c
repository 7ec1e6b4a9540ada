/* Every feature of the writer and the reader at once. A seed draws the options and the records of a
 * build, then ways of opening the result, and then reading calls in any order. A sorted list says
 * what each must give. FKSDB_SEED=N runs that seed alone. */
#include "tests/unit/support/model.h"

#include <fcntl.h>
#include <unistd.h>

enum { SEEDS = 200, OPENS = 3, CALLS = 300, MOST_SHARDS = 5, BATCH = 40, MOST_ENTRIES = 3 };

static uint64_t state;

static size_t below(size_t bound)
{
    return random_below(&state, bound);
}

static bool one_in(size_t count)
{
    return below(count) == 0;
}

/* ---- Building ---- */

typedef enum { SORTED, NEARLY_SORTED, REVERSED, SHUFFLED, ORDER_COUNT } input_order;

typedef struct {
    char path[16];
    fksdb_writer_options options;
    bool is_assembled;    /* from a build of each shard */
    bool deletes_first;   /* all deletions come before all records */
    size_t key_size;      /* the greatest, or in the fixed layout the only one */
    size_t value_size;    /* likewise */
    size_t shared_prefix; /* so many bytes of each key are the same */
    size_t deletion_odds; /* one key in so many is deleted; 0: none */
    const char *metadata[2 * MOST_ENTRIES + 1];
    model list;
    fksdb_writer_counts counts;
} build_plan;

static bool has_flag(const build_plan *plan, uint64_t flag)
{
    return (plan->options.flags & flag) != 0;
}

static void draw_options(build_plan *plan)
{
    static const uint64_t layouts[] = {0, 0, FKSDB_WRITER_COMPRESS, FKSDB_WRITER_FIXED};
    static const size_t budgets[] = {0, 1, 1, 2 << 20, 40 << 20};
    fksdb_writer_options *options = &plan->options;
    *options = (fksdb_writer_options)FKSDB_WRITER_OPTIONS_INIT;
    options->flags = layouts[below(COUNT(layouts))];
    options->flags |= one_in(20) ? 0 : FKSDB_WRITER_NO_SYNC;
    options->duplicates = (fksdb_duplicates)below(has_flag(plan, FKSDB_WRITER_FIXED) ? 3 : 4);
    options->compression_level = has_flag(plan, FKSDB_WRITER_COMPRESS) ? (uint32_t)below(13) : 0;
    options->shard_count = one_in(2) ? 0 : 1 + (uint32_t)below(MOST_SHARDS);
    options->memory = budgets[below(COUNT(budgets))];
    options->threads = (uint32_t)below(5);
    options->temporary_directory = one_in(3) ? "." : NULL;
    plan->is_assembled = options->shard_count > 0 && one_in(2);
}

/* In the order of the names. */
static void draw_metadata(build_plan *plan)
{
    static const char *const entries[MOST_ENTRIES][2] = {
        {"empty", ""}, {FKSDB_KEY_TYPE_NAME, "hex"}, {"source", "a seed"}};
    const char **next = plan->metadata;
    for (size_t i = 0; i < MOST_ENTRIES; i++) {
        if (one_in(3)) {
            *next++ = entries[i][0];
            *next++ = entries[i][1];
        }
    }
    plan->list.metadata = plan->metadata;
}

/* Few letters make keys that start with one another, and values that compress. */
static void draw_bytes(uint8_t *bytes, size_t size)
{
    static const uint8_t letters[] = {0, 'a', 'b', 0xff};
    random_fill(&state, bytes, size);
    for (size_t i = one_in(4) ? size : 0; i < size; i++) {
        bytes[i] = letters[bytes[i] % COUNT(letters)];
    }
}

static size_t draw_size(const build_plan *plan, size_t most)
{
    return has_flag(plan, FKSDB_WRITER_FIXED) ? most : below(most + 1);
}

/* Distinct, and sorted. */
static model draw_keys(build_plan *plan)
{
    static const size_t key_sizes[] = {1, 4, 8, 8, 16, 20, 70, 300, FKSDB_MAX_KEY_SIZE};
    static const size_t value_sizes[] = {0, 4, 8, 40, 130, 600, 5000, 150000};
    static const size_t counts[] = {3, 40, 400, 400, 6000};
    model keys = {0};
    plan->key_size = key_sizes[below(COUNT(key_sizes))];
    plan->value_size = value_sizes[below(COUNT(value_sizes))];
    plan->shared_prefix = one_in(3) ? below(plan->key_size) : 0;
    size_t most = counts[below(COUNT(counts))];
    size_t room = 600000 / (plan->key_size + plan->value_size) + 2;
    uint8_t *key = allocate(plan->key_size);
    for (size_t left = below(most < room ? most : room); left > 0; left--) {
        size_t size = draw_size(plan, plan->key_size - plan->shared_prefix);
        draw_bytes(key + plan->shared_prefix, size);
        model_add(&keys, (fksdb_slice){key, plan->shared_prefix + size}, text(""));
    }
    free(key);
    model_resolve(&keys, FKSDB_DUPLICATES_FIRST);
    return keys;
}

/* Draws what happens to a key, and counts what the writer must count. The value of a deletion is
 * the number of its list. */
static void draw_fate(build_plan *plan, fksdb_slice key, uint8_t *value)
{
    fksdb_duplicates rule = plan->options.duplicates;
    bool is_deleted = plan->deletion_odds > 0 && one_in(plan->deletion_odds);
    bool may_repeat = rule != FKSDB_DUPLICATES_ERROR || (is_deleted && plan->deletes_first);
    size_t adds = may_repeat && one_in(4) ? 2 + below(3) : 1;
    adds = is_deleted && one_in(3) ? 0 : adds;
    for (size_t i = 0; i < adds; i++) {
        size_t size = draw_size(plan, plan->value_size);
        draw_bytes(value, size);
        bool is_own_key = !has_flag(plan, FKSDB_WRITER_FIXED) && one_in(10);
        model_add(&plan->list, key, is_own_key ? key : (fksdb_slice){value, size});
    }
    for (size_t left = is_deleted ? 1 + below(2) : 0; left > 0; left--) {
        uint8_t list = (uint8_t)(one_in(2) ? 0 : below(64));
        model_add(&plan->list, key, (fksdb_slice){&list, 1});
        plan->list.records[plan->list.count - 1].is_deletion = true;
        plan->counts.matched_lists |= (uint64_t)(adds > 0) << list;
    }
    plan->counts.keys_deleted += is_deleted && adds > 0;
    plan->counts.keys_not_found += is_deleted && adds == 0;
    if (!is_deleted && rule != FKSDB_DUPLICATES_ALL) {
        plan->counts.duplicates_dropped += adds - 1;
    }
}

static void swap(model *list, size_t i, size_t j)
{
    model_record kept = list->records[i];
    list->records[i] = list->records[j];
    list->records[j] = kept;
}

static void draw_order(model *list)
{
    input_order order = (input_order)below(ORDER_COUNT);
    for (size_t i = 0; i < list->count; i++) {
        if (order == SHUFFLED || (order == NEARLY_SORTED && below(list->count) < 2)) {
            swap(list, i, i + below(list->count - i));
        } else if (order == REVERSED && i < list->count / 2) {
            swap(list, i, list->count - 1 - i);
        }
    }
    for (size_t i = 0; i < list->count; i++) {
        list->records[i].place = i;
    }
}

static void draw_records(build_plan *plan)
{
    static const size_t odds[] = {0, 0, 0, 1, 4, 4, 50};
    model keys = draw_keys(plan);
    uint8_t *value = allocate(plan->value_size);
    plan->deletion_odds = odds[below(COUNT(odds))];
    plan->deletes_first = one_in(2);
    for (size_t i = 0; i < keys.count; i++) {
        draw_fate(plan, keys.records[i].key, value);
    }
    draw_order(&plan->list);
    free(value);
    model_free(&keys);
}

static void give_records(const build_plan *plan, fksdb_writer *writer)
{
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < plan->list.count; i++) {
            const model_record *each = &plan->list.records[i];
            fksdb_slice key = each->key;
            if ((each->is_deletion && plan->deletes_first) != (pass == 0)) {
                continue;
            }
            if (each->is_deletion) {
                REQUIRE_OK(fksdb_writer_delete_from(writer, key.data, key.size,
                                                    *(const uint8_t *)each->value.data));
            } else {
                REQUIRE_OK(fksdb_writer_add(writer, key.data, key.size, each->value.data,
                                            each->value.size));
            }
        }
    }
}

static void write_and_count(const build_plan *plan, const char *path,
                            const fksdb_writer_options *options, fksdb_writer_counts *sums)
{
    fksdb_writer *writer = NULL;
    fksdb_writer_counts counts = FKSDB_WRITER_COUNTS_INIT;
    REQUIRE_OK(fksdb_writer_open(path, options, &writer));
    for (const char *const *at = plan->metadata; *at != NULL; at += 2) {
        REQUIRE_OK(fksdb_writer_set_metadata(writer, at[0], "u32", 3));
    }
    give_records(plan, writer);
    for (const char *const *at = plan->metadata; *at != NULL; at += 2) {
        REQUIRE_OK(fksdb_writer_set_metadata(writer, at[0], at[1], strlen(at[1])));
    }
    REQUIRE_OK(fksdb_writer_finish(writer));
    REQUIRE_OK(fksdb_writer_counts_get(writer, &counts));
    fksdb_writer_close(writer);
    sums->keys_deleted += counts.keys_deleted;
    sums->keys_not_found += counts.keys_not_found;
    sums->duplicates_dropped += counts.duplicates_dropped;
    sums->matched_lists |= counts.matched_lists;
}

static void write_apart(const build_plan *plan, fksdb_writer_counts *sums)
{
    static const char *const names[MOST_SHARDS] = {"0", "1", "2", "3", "4"};
    fksdb_writer_options options = plan->options;
    size_t turn = below(options.shard_count);
    options.flags |= FKSDB_WRITER_ONE_SHARD;
    for (size_t i = 0; i < options.shard_count; i++) {
        options.shard_number = (uint32_t)((i + turn) % options.shard_count);
        write_and_count(plan, names[i], &options, sums);
    }
    REQUIRE_OK(fksdb_set_assemble(plan->path, names, options.shard_count,
                                  WRITING(.flags = options.flags & FKSDB_WRITER_NO_SYNC)));
}

/* Leaves the list resolved. */
static void build(build_plan *plan)
{
    fksdb_writer_counts sums = {0};
    snprintf(plan->path, sizeof plan->path, "%s", plan->options.shard_count > 0 ? "set" : "db");
    if (plan->is_assembled) {
        write_apart(plan, &sums);
    } else {
        write_and_count(plan, plan->path, &plan->options, &sums);
    }
    REQUIRE(sums.keys_deleted == plan->counts.keys_deleted);
    REQUIRE(sums.keys_not_found == plan->counts.keys_not_found);
    REQUIRE(sums.duplicates_dropped == plan->counts.duplicates_dropped);
    REQUIRE(sums.matched_lists == plan->counts.matched_lists);
    model_resolve(&plan->list, plan->options.duplicates);
}

/* Only the content decides the bytes, so the plainest build of it gives the same. */
static void require_plain_bytes(const build_plan *plan)
{
    const char *path = plan->options.shard_count > 0 ? "plain-set" : "plain";
    model_write(&plan->list, path,
                WRITING(.flags = plan->options.flags | FKSDB_WRITER_NO_SYNC, .threads = 1,
                        .compression_level = plan->options.compression_level,
                        .shard_count = plan->options.shard_count,
                        .duplicates = has_flag(plan, FKSDB_WRITER_FIXED) ? FKSDB_DUPLICATES_ERROR
                                                                         : FKSDB_DUPLICATES_ALL));
    REQUIRE(info_of_path(path).checksum == info_of_path(plan->path).checksum);
}

/* ---- Reading ---- */

/* A handle and a cursor, and where the model says that they stand. Each size_t array holds indexes
 * into the list. */
typedef struct {
    const build_plan *plan;
    const model *list;
    const fksdb *db;
    fksdb_cursor *cursor;
    uint64_t cursor_flags;
    unsigned closed_shards; /* a bit for each */
    size_t *scan, scan_size, scan_place;
    size_t *positions, position_count; /* the first record of each key */
    size_t next_value, values_end;
    uint8_t *probes; /* room for a batch of keys */
} session;

static uint32_t shard_of(const session *at, fksdb_slice key)
{
    return fksdb_shard_route(at->db, key.data, key.size);
}

static bool is_closed(const session *at, fksdb_slice key)
{
    return (at->closed_shards >> shard_of(at, key) & 1) != 0;
}

static size_t probe_room(const session *at)
{
    return at->plan->key_size + 2;
}

/* A key of the file, or a near miss of one: cut short, made longer or changed in a byte. */
static fksdb_slice draw_key(const session *at, size_t slot)
{
    uint8_t *bytes = at->probes + slot * probe_room(at);
    fksdb_slice key =
        at->list->count > 0 ? at->list->records[below(at->list->count)].key : text("");
    size_t change = below(6);
    memcpy(bytes, key.data, key.size);
    if (change == 0) {
        key.size = below(key.size + 1);
    } else if (change == 1) {
        draw_bytes(bytes + key.size, 2);
        key.size += 1 + below(2);
    } else if (change == 2 && key.size > 0) {
        draw_bytes(bytes + below(key.size), 1);
    }
    return (fksdb_slice){bytes, key.size};
}

static fksdb_status lookup_status(const session *at, fksdb_slice key)
{
    if (is_closed(at, key)) {
        return FKSDB_OTHER_SHARD;
    }
    return model_find(at->list, key) != NULL ? FKSDB_OK : FKSDB_NOT_FOUND;
}

/* Notes the record that a call has given, or NULL, for the values that follow it. */
static void stand_on(session *at, const model_record *given)
{
    at->next_value = at->values_end = 0;
    if (given != NULL) {
        size_t first = (size_t)(given - at->list->records);
        at->next_value = first + 1;
        at->values_end = model_key_end(at->list, first);
    }
}

static void call_get(session *at)
{
    fksdb_slice key = draw_key(at, 0);
    fksdb_slice value;
    fksdb_status expected =
        has_flag(at->plan, FKSDB_WRITER_COMPRESS) ? FKSDB_NEEDS_CURSOR : lookup_status(at, key);
    REQUIRE_STATUS(fksdb_get(at->db, key.data, key.size, &value), expected);
    REQUIRE(expected != FKSDB_OK || slices_equal(value, model_find(at->list, key)->value));
}

/* A value may be passed on as a key, though the call that takes it ends its life. */
static void call_find(session *at)
{
    fksdb_slice key = draw_key(at, 0);
    fksdb_slice passed = key;
    for (bool goes_on = true; goes_on;) {
        fksdb_status expected = lookup_status(at, key);
        const model_record *record = expected == FKSDB_OK ? model_find(at->list, key) : NULL;
        REQUIRE_STATUS(fksdb_cursor_find(at->cursor, passed.data, passed.size, &passed), expected);
        stand_on(at, record);
        goes_on = record != NULL && one_in(3);
        if (record != NULL) {
            REQUIRE(slices_equal(passed, record->value));
            key = record->value;
        }
    }
}

static void call_many(session *at)
{
    fksdb_slice keys[BATCH];
    fksdb_slice values[BATCH];
    fksdb_status expected = FKSDB_OK;
    size_t count = 1 + below(one_in(2) ? 3 : BATCH);
    for (size_t i = 0; i < count; i++) {
        keys[i] = draw_key(at, i);
        expected = is_closed(at, keys[i]) ? FKSDB_OTHER_SHARD : expected;
    }
    if (one_in(2)) {
        REQUIRE_STATUS(fksdb_cursor_find_many(at->cursor, keys, count, values), expected);
    } else if (has_flag(at->plan, FKSDB_WRITER_COMPRESS)) {
        REQUIRE_STATUS(fksdb_get_many(at->db, keys, count, values), FKSDB_NEEDS_CURSOR);
        return;
    } else {
        REQUIRE_STATUS(fksdb_get_many(at->db, keys, count, values), expected);
    }
    for (size_t i = 0; i < count; i++) {
        fksdb_status status = lookup_status(at, keys[i]);
        if (status == FKSDB_OK) {
            REQUIRE(values[i].data != NULL &&
                    slices_equal(values[i], model_find(at->list, keys[i])->value));
        } else {
            REQUIRE(values[i].data == NULL &&
                    values[i].size == (status == FKSDB_OTHER_SHARD ? FKSDB_SIZE_OTHER_SHARD : 0));
        }
    }
}

static void call_next_value(session *at)
{
    fksdb_slice value;
    bool has_more = at->next_value < at->values_end;
    REQUIRE_STATUS(fksdb_cursor_next_value(at->cursor, &value),
                   has_more ? FKSDB_OK : FKSDB_NOT_FOUND);
    REQUIRE(!has_more || slices_equal(value, at->list->records[at->next_value++].value));
}

/* What a call gives. The value is asked for only most of the time. */
typedef struct {
    fksdb_slice key, value;
    bool has_value;
} answer;

static fksdb_slice *wanted_value(answer *given)
{
    given->has_value = !one_in(4);
    return given->has_value ? &given->value : NULL;
}

static void require_answer(fksdb_status status, const answer *given, const model_record *expected)
{
    REQUIRE_STATUS(status, expected != NULL ? FKSDB_OK : FKSDB_NOT_FOUND);
    if (expected != NULL) {
        REQUIRE(slices_equal(given->key, expected->key));
        REQUIRE(!given->has_value || slices_equal(given->value, expected->value));
    }
}

static void call_at(session *at)
{
    answer given;
    size_t position = below(at->position_count + 2);
    const model_record *expected =
        position < at->position_count ? &at->list->records[at->positions[position]] : NULL;
    fksdb_status status = fksdb_cursor_at(at->cursor, position, &given.key, wanted_value(&given));
    require_answer(status, &given, expected);
    stand_on(at, expected);
}

static void call_position(session *at)
{
    fksdb_slice key = draw_key(at, 0);
    fksdb_status expected = lookup_status(at, key);
    uint64_t position = UINT64_MAX;
    REQUIRE_STATUS(fksdb_cursor_position(at->cursor, key.data, key.size, &position), expected);
    REQUIRE(expected != FKSDB_OK ||
            (position < at->position_count &&
             slices_equal(at->list->records[at->positions[position]].key, key)));
}

/* With shards closed, a search may decline unless it meets the very key. It may never guess. */
static void require_neighbour(session *at, fksdb_slice key, fksdb_status status,
                              const answer *given, const model_record *expected)
{
    if (status == FKSDB_OTHER_SHARD) {
        REQUIRE(at->closed_shards != 0 && lookup_status(at, key) != FKSDB_OK);
        expected = NULL;
    } else {
        require_answer(status, given, expected);
    }
    stand_on(at, expected);
}

static void call_floor(session *at)
{
    answer given;
    fksdb_slice key = draw_key(at, 0);
    fksdb_status status =
        fksdb_cursor_floor(at->cursor, key.data, key.size, &given.key, wanted_value(&given));
    if (has_flag(at->plan, FKSDB_WRITER_FIXED)) {
        REQUIRE_STATUS(status, FKSDB_UNORDERED);
        stand_on(at, NULL);
    } else {
        require_neighbour(at, key, status, &given, model_floor(at->list, key));
    }
}

static void call_longest_prefix(session *at)
{
    answer given;
    fksdb_slice key = draw_key(at, 0);
    fksdb_status status = fksdb_cursor_longest_prefix(at->cursor, key.data, key.size, &given.key,
                                                      wanted_value(&given));
    require_neighbour(at, key, status, &given, model_longest_prefix(at->list, key));
}

static void call_seek(session *at)
{
    fksdb_slice key = draw_key(at, 0);
    bool is_fixed = has_flag(at->plan, FKSDB_WRITER_FIXED);
    if (is_fixed && !one_in(20)) {
        return; /* it ends the scan for good */
    }
    REQUIRE_STATUS(fksdb_cursor_seek(at->cursor, key.data, key.size),
                   is_fixed ? FKSDB_UNORDERED : FKSDB_OK);
    size_t first = is_fixed ? at->list->count : model_lower_bound(at->list, key);
    at->scan_place = 0;
    while (at->scan_place < at->scan_size && at->scan[at->scan_place] < first) {
        at->scan_place++;
    }
}

static void call_next(session *at)
{
    answer given;
    if (has_flag(at->plan, FKSDB_WRITER_FIXED) &&
        (at->cursor_flags & FKSDB_CURSOR_ANY_ORDER) == 0) {
        REQUIRE_STATUS(fksdb_cursor_next(at->cursor, &given.key, NULL), FKSDB_UNORDERED);
        return;
    }
    for (size_t left = 1 + below(one_in(10) ? 200 : 3); left > 0; left--) {
        const model_record *expected =
            at->scan_place < at->scan_size ? &at->list->records[at->scan[at->scan_place++]] : NULL;
        fksdb_status status = fksdb_cursor_next(at->cursor, &given.key, wanted_value(&given));
        require_answer(status, &given, expected);
    }
}

static void call_info(session *at)
{
    fksdb_info info = FKSDB_INFO_INIT;
    uint64_t key_bytes = 0;
    uint64_t value_bytes = 0;
    for (size_t i = 0; i < at->scan_size; i++) {
        key_bytes += at->list->records[at->scan[i]].key.size;
        value_bytes += at->list->records[at->scan[i]].value.size;
    }
    REQUIRE_OK(fksdb_info_get(at->db, &info));
    REQUIRE(info.key_count == at->position_count && info.record_count == at->scan_size);
    REQUIRE(info.key_bytes == key_bytes && info.value_bytes == value_bytes);
    REQUIRE(info.shard_count == at->plan->options.shard_count &&
            info.is_set == (info.shard_count > 0));
    REQUIRE(info.is_compressed == has_flag(at->plan, FKSDB_WRITER_COMPRESS));
    REQUIRE(info.is_fixed == has_flag(at->plan, FKSDB_WRITER_FIXED));
    REQUIRE(info.is_fixed == 0 || info.key_count == 0 ||
            (info.fixed_key_size == at->plan->key_size &&
             info.fixed_value_size == at->plan->value_size));
}

static void call_metadata(session *at)
{
    fksdb_slice name;
    fksdb_slice value;
    size_t number = 0;
    for (const char *const *entry = at->plan->metadata; *entry != NULL; entry += 2) {
        REQUIRE_OK(fksdb_metadata_at(at->db, number++, &name, &value));
        REQUIRE(slices_equal(name, text(entry[0])) && slices_equal(value, text(entry[1])));
        REQUIRE_OK(fksdb_metadata_get(at->db, entry[0], &value));
        REQUIRE(slices_equal(value, text(entry[1])));
    }
    REQUIRE_STATUS(fksdb_metadata_at(at->db, number, &name, &value), FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_metadata_get(at->db, "absent", &value), FKSDB_NOT_FOUND);
}

static void call_check(session *at)
{
    if (one_in(20)) {
        uint64_t flags = one_in(3) ? FKSDB_CHECK_QUICK : 0;
        size_t cache = one_in(2) ? 0 : 16384;
        REQUIRE_OK(fksdb_check(at->plan->path, CHECKING(.flags = flags, .cache_size = cache)));
    }
}

/* The fixed layout has an order of its own, which a second cursor tells. That it is one of the
 * right keys, shard after shard, is all that can be asked. */
static void learn_file_order(session *at)
{
    fksdb_cursor *cursor = NULL;
    bool *is_seen = allocate(at->list->count);
    REQUIRE_OK(fksdb_cursor_open(at->db, 0, &cursor));
    for (size_t i = 0; i < at->position_count; i++) {
        fksdb_slice key;
        REQUIRE_OK(fksdb_cursor_at(cursor, i, &key, NULL));
        const model_record *record = model_find(at->list, key);
        REQUIRE(record != NULL && !is_seen[record - at->list->records]);
        REQUIRE(shard_of(at, key) == shard_of(at, at->list->records[at->positions[i]].key));
        is_seen[record - at->list->records] = true;
        at->scan[i] = at->positions[i] = (size_t)(record - at->list->records);
    }
    fksdb_cursor_close(cursor);
    free(is_seen);
}

static void work_out_orders(session *at)
{
    const model *list = at->list;
    for (size_t i = 0; i < list->count; i++) {
        if (!is_closed(at, list->records[i].key)) {
            at->scan[at->scan_size++] = i;
        }
    }
    for (uint32_t shard = 0; shard == 0 || shard < at->plan->options.shard_count; shard++) {
        for (size_t i = 0; i < list->count; i = model_key_end(list, i)) {
            if ((at->closed_shards >> shard & 1) == 0 &&
                shard_of(at, list->records[i].key) == shard) {
                at->positions[at->position_count++] = i;
            }
        }
    }
    if (has_flag(at->plan, FKSDB_WRITER_FIXED)) {
        learn_file_order(at);
    }
}

static void read_at_random(const build_plan *plan, const fksdb *db, unsigned closed_shards)
{
    static void (*const calls[])(session *) = {
        call_get,  call_find,     call_many,  call_next_value,     call_next_value,
        call_at,   call_position, call_floor, call_longest_prefix, call_seek,
        call_next, call_next,     call_info,  call_metadata,       call_check};
    session at = {.plan = plan, .list = &plan->list, .db = db, .closed_shards = closed_shards};
    at.cursor_flags = below((FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER) + 1);
    at.scan = allocate(plan->list.count * sizeof *at.scan);
    at.positions = allocate(plan->list.count * sizeof *at.positions);
    at.probes = allocate(BATCH * probe_room(&at));
    work_out_orders(&at);
    REQUIRE_OK(fksdb_cursor_open(db, at.cursor_flags, &at.cursor));
    for (size_t i = 0; i < CALLS; i++) {
        calls[below(COUNT(calls))](&at);
    }
    fksdb_cursor_close(at.cursor);
    free(at.scan);
    free(at.positions);
    free(at.probes);
}

/* ---- Opening ---- */

typedef enum { BY_PATH, BY_DESCRIPTOR, BY_FOLLOWER, FROM_MEMORY, WAY_COUNT } way_to_open;

static uint64_t draw_open_flags(const build_plan *plan)
{
    static const uint64_t choices[] = {0, FKSDB_OPEN_RANDOM, FKSDB_OPEN_READ_AHEAD};
    uint64_t known = FKSDB_OPEN_VERIFY | FKSDB_OPEN_COPY | FKSDB_OPEN_PREFAULT_INDEX |
                     FKSDB_OPEN_PREFAULT_ALL | FKSDB_OPEN_ONE_PASS;
    if (info_of_path(plan->path).file_bytes < 16384) { /* within any limit on locks */
        known |= FKSDB_OPEN_LOCK_INDEX | FKSDB_OPEN_LOCK_ALL;
    }
    uint64_t flags = random_next(&state) & known;
    flags &= random_next(&state);
    return flags | choices[below(COUNT(choices))];
}

/* Returns the closed ones. At least one is open. */
static unsigned draw_shards(uint32_t count, uint32_t shards[MOST_SHARDS], fksdb_options *options)
{
    unsigned closed = count > 0 && one_in(2) ? (unsigned)below((1U << count) - 1) : 0;
    for (uint32_t shard = count; closed != 0 && shard-- > 0;) {
        if ((closed >> shard & 1) == 0) {
            shards[options->shard_count++] = shard;
            options->shards = shards;
        }
    }
    return closed;
}

static void open_and_read(const build_plan *plan)
{
    uint32_t shards[MOST_SHARDS];
    fksdb_options options = FKSDB_OPTIONS_INIT;
    fksdb *db = NULL;
    blob bytes = {0};
    options.flags = draw_open_flags(plan);
    unsigned closed = draw_shards(plan->options.shard_count, shards, &options);
    way_to_open way = (way_to_open)below(plan->options.shard_count > 0 ? FROM_MEMORY : WAY_COUNT);
    if (way == BY_FOLLOWER) {
        fksdb_follower *follower = NULL;
        REQUIRE_OK(fksdb_follower_open(plan->path, &options, &follower));
        const fksdb *borrowed = fksdb_follower_acquire(follower);
        read_at_random(plan, borrowed, closed);
        fksdb_follower_release(follower, borrowed);
        fksdb_follower_close(follower);
        return;
    }
    if (way == BY_DESCRIPTOR) {
        int descriptor = open(plan->path, O_RDONLY);
        REQUIRE_OK(fksdb_open_descriptor(descriptor, &options, &db));
        REQUIRE(close(descriptor) == 0);
    } else if (way == FROM_MEMORY) {
        bytes = file_read(plan->path);
        REQUIRE_OK(fksdb_check_memory(bytes.data, bytes.size, NULL));
        REQUIRE_OK(fksdb_open_memory(bytes.data, bytes.size, &options, &db));
    } else {
        REQUIRE_OK(fksdb_open(plan->path, &options, &db));
    }
    read_at_random(plan, db, closed);
    fksdb_close(db);
    free(bytes.data);
}

static void try_seed(unsigned seed)
{
    build_plan plan = {0};
    name_trial("FKSDB_SEED", seed);
    state = seed;
    draw_options(&plan);
    draw_metadata(&plan);
    draw_records(&plan);
    build(&plan);
    REQUIRE_OK(fksdb_check(plan.path, NULL));
    require_plain_bytes(&plan);
    for (size_t i = 0; i < OPENS; i++) {
        open_and_read(&plan);
    }
    model_free(&plan.list);
}

START_TEST(any_mix_of_features_agrees_with_the_model)
{
    try_seeds(try_seed, SEEDS);
}
END_TEST

SUITE("model", any_mix_of_features_agrees_with_the_model)
