/* One fault for each rule of the checker, behind correct checksums. */
#include "format/record.h"
#include "tests/unit/support/forge.h"

enum { KEYS = 600, VALUE_SIZE = 10, RECORD_SIZE = 24, SLOT_WIDTH = 2 };

typedef struct {
    const char *rule;
    char section[32];
    char key[32];
    size_t count;
} wanted_finding;

static int look_for(void *context, const fksdb_finding *finding)
{
    wanted_finding *wanted = context;
    if (strcmp(finding->rule, wanted->rule) == 0 && wanted->count++ == 0) {
        REQUIRE(finding->size > 0);
        snprintf(wanted->section, sizeof wanted->section, "%s", finding->section);
        if (finding->first_key.data != NULL) {
            memcpy(wanted->key, finding->first_key.data,
                   (size_t)fksdb_min(finding->first_key.size, 31));
        }
    }
    return 0;
}

/* Seals and frees the forgery. Small caches make for several passes, which must find the same. */
static wanted_finding require_finding(forgery *made, const char *rule, const char *section)
{
    wanted_finding wanted[2] = {{.rule = rule}, {.rule = rule}};
    blob file = made->file;
    forge_seal(made);
    REQUIRE_OK(fksdb_check_memory(file.data, file.size, CHECKING(.flags = FKSDB_CHECK_QUICK)));
    REQUIRE_STATUS(fksdb_check_memory(file.data, file.size, NULL), FKSDB_CORRUPT);
    for (size_t cache = 0; cache < 2; cache++) {
        REQUIRE_STATUS(fksdb_check_memory(file.data, file.size,
                                          CHECKING(.finding = look_for, .context = &wanted[cache],
                                                   .cache_size = cache)),
                       FKSDB_CORRUPT);
        ck_assert_str_eq(wanted[cache].section, section);
    }
    REQUIRE(wanted[0].count == wanted[1].count);
    free(file.data);
    return wanted[0];
}

static forgery plain(void)
{
    return forge_numbered(KEYS, VALUE_SIZE, 0);
}

/* A bucket of the first group with so many keys, and where its pointer and slots are. */
typedef struct {
    fksdb_bucket fields;
    uint8_t *pointer, *slots;
} bucket_view;

static bucket_view bucket_with(const forgery *made, uint32_t keys)
{
    uint8_t *pointer = forge_section(made, FKSDB_POINTERS);
    uint8_t *slots = forge_section(made, FKSDB_SLOTS);
    fksdb_bucket fields = fksdb_bucket_load(pointer, 0);
    while (fields.keys != keys) {
        slots += fields.keys * fields.keys * SLOT_WIDTH;
        pointer += FKSDB_POINTER_SIZE;
        fields = fksdb_bucket_load(pointer, 0);
    }
    return (bucket_view){fields, pointer, slots};
}

START_TEST(rule_group_size)
{
    for (size_t keys = 10; keys <= 3000; keys *= 300) { /* past the last slot, and the limit */
        forgery made = forge_numbered(keys, 0, 0);
        for (size_t i = 0; i < 10; i++) {
            forge_section(&made, FKSDB_POINTERS)[i * FKSDB_POINTER_SIZE] |= 15;
        }
        require_finding(&made, "group-size", "bucket pointers");
    }
}
END_TEST

START_TEST(rule_bucket_offset_finds_a_wrong_base)
{
    forgery made = plain();
    forge_section(&made, FKSDB_GROUPS)[FKSDB_BASE_SIZE] ^= 1;
    require_finding(&made, "bucket-offset", "bucket pointers");
}
END_TEST

START_TEST(rule_bucket_offset)
{
    forgery made = plain();
    bucket_view bucket = bucket_with(&made, 2);
    bucket.fields.offset++;
    fksdb_bucket_store(bucket.pointer, 0, bucket.fields);
    require_finding(&made, "bucket-offset", "bucket pointers");
}
END_TEST

START_TEST(rule_positions)
{
    for (size_t entry = 0; entry < 18; entry += 17) { /* the last is past every record's start */
        forgery made = forge_numbered(10, 7000, 0);
        forge_section(&made, FKSDB_POSITIONS)[entry * FKSDB_POSITION_SIZE] ^= 1;
        require_finding(&made, "positions", "positions");
    }
}
END_TEST

START_TEST(rule_metadata)
{
    /* The count, three ends, and then the names: out of order, equal and with a zero byte. */
    static const uint8_t changes[][2] = {{0, 0},  {0, 9},    {4, 0},    {8, 0},
                                         {16, 3}, {20, 'c'}, {20, 'b'}, {20, 0}};
    const model list = {.metadata = (const char *const[]){"a", "1", "b", "2", NULL}};
    for (size_t i = 0; i < COUNT(changes); i++) {
        forgery made = forge(&list, 0);
        forge_section(&made, FKSDB_METADATA)[changes[i][0]] = changes[i][1];
        require_finding(&made, "metadata", "metadata");
    }
}
END_TEST

START_TEST(rules_of_the_fixed_layout)
{
    forgery made = forge_numbered(KEYS, VALUE_SIZE, FKSDB_WRITER_FIXED);
    REQUIRE(made.header.sections[FKSDB_SLOTS].size > made.header.slot_count);
    forge_section(&made, FKSDB_RECORDS)[-1] = 1;
    require_finding(&made, "padding", "slots");

    made = forge_numbered(KEYS, VALUE_SIZE, FKSDB_WRITER_FIXED);
    memcpy(forge_section(&made, FKSDB_RECORDS), forge_section(&made, FKSDB_RECORDS) + 22, 22);
    require_finding(&made, "key-order", "records");

    made = forge_numbered(KEYS, VALUE_SIZE, FKSDB_WRITER_FIXED);
    forge_section(&made, FKSDB_GROUPS)[3 * FKSDB_BASE_SIZE] ^= 1;
    require_finding(&made, "unreachable-key", "slots");
}
END_TEST

START_TEST(rule_empty_bucket)
{
    forgery made = plain();
    bucket_with(&made, 0).pointer[1] = 2;
    require_finding(&made, "empty-bucket", "bucket pointers");
}
END_TEST

START_TEST(rule_slot_use_finds_a_stray_slot)
{
    forgery made = plain();
    uint8_t *slot = bucket_with(&made, 2).slots;
    while (slot[0] != 0 || slot[1] != 0) {
        slot += SLOT_WIDTH;
    }
    slot[0] = 1;
    require_finding(&made, "slot-use", "slots");
}
END_TEST

/* Rewrites the index of a file of four keys, whose slots are one byte wide, with other buckets. */
static forgery with_buckets(const uint32_t keys[4], uint32_t spare_slots)
{
    forgery old = forge_numbered(4, 0, 0);
    forgery made = {{allocate(1000), 0}, old.header};
    uint32_t slots = 0;
    for (uint32_t i = 0; i < 4; slots += keys[i] * keys[i], i++) {
        fksdb_bucket_store(made.file.data + FKSDB_HEADER_SIZE, i,
                           (fksdb_bucket){keys[i], 0, 0, (int32_t)fksdb_bucket_drift(i, slots)});
        memset(made.file.data + FKSDB_HEADER_SIZE + 16 + slots, 1, keys[i]);
    }
    made.header.slot_count = slots + spare_slots;
    fksdb_header_lay_out(&made.header);
    made.file.size = (size_t)fksdb_file_size(&made.header);
    memcpy(forge_section(&made, FKSDB_RECORDS), forge_section(&old, FKSDB_RECORDS), 4 * 14);
    free(old.file.data);
    return made;
}

START_TEST(rule_slot_total)
{
    forgery made = with_buckets((uint32_t[]){1, 1, 1, 1}, 1);
    require_finding(&made, "slot-total", "bucket pointers");
}
END_TEST

START_TEST(rule_key_total)
{
    forgery made = with_buckets((uint32_t[]){2, 1, 1, 1}, 0);
    require_finding(&made, "key-total", "bucket pointers");
}
END_TEST

START_TEST(rule_filter)
{
    forgery made = plain();
    bucket_view bucket = bucket_with(&made, 1);
    char key[13] = "";
    memcpy(key, forge_section(&made, FKSDB_RECORDS) + fksdb_slot_load(bucket.slots, 0xffff) + 2,
           12);
    bucket.fields.filter &= bucket.fields.filter - 1;
    fksdb_bucket_store(bucket.pointer, 0, bucket.fields);
    wanted_finding found = require_finding(&made, "filter", "bucket pointers");
    REQUIRE(found.count == 1 && strcmp(found.key, key) == 0);
}
END_TEST

START_TEST(rule_unreachable_key)
{
    forgery made = plain();
    bucket_with(&made, 1).slots[1] ^= 1;
    REQUIRE(require_finding(&made, "unreachable-key", "slots").count == 1);
}
END_TEST

START_TEST(rule_unreachable_key_finds_a_slot_that_names_a_later_value)
{
    model list = {0};
    model_add(&list, text("k"), text("1"));
    model_add(&list, text("k"), text("2"));
    forgery made = forge(&list, 0);
    forge_section(&made, FKSDB_SLOTS)[0] += 4;
    require_finding(&made, "unreachable-key", "slots");
    model_free(&list);
}
END_TEST

START_TEST(rule_record)
{
    forgery made = plain();
    forge_section(&made, FKSDB_RECORDS)[(KEYS - 1) * RECORD_SIZE + 1]++;
    wanted_finding found = require_finding(&made, "record", "records");
    ck_assert_str_eq(found.key, "key-00000598");
}
END_TEST

START_TEST(rule_key_order)
{
    forgery made = plain();
    forge_section(&made, FKSDB_RECORDS)[7 * RECORD_SIZE + 2] = 'a';
    wanted_finding found = require_finding(&made, "key-order", "records");
    ck_assert_str_eq(found.key, "aey-00000007");
}
END_TEST

START_TEST(rule_sparse_index)
{
    for (size_t last = 0; last <= 1; last++) {
        forgery made = last ? forge_numbered(1, 10000, 0) : plain();
        forge_section(&made, FKSDB_SPARSE_INDEX)[2 * FKSDB_ENTRY_SIZE]--;
        require_finding(&made, "sparse-index", "sparse index");
    }
}
END_TEST

START_TEST(rule_totals)
{
    for (size_t i = 0; i < 5; i++) {
        forgery made = plain();
        made.header.record_count += i == 0;
        made.header.key_bytes += i == 1;
        made.header.value_bytes += i == 2;
        made.header.stored_value_bytes += i == 3;
        made.header.max_key_size -= i == 4;
        REQUIRE(require_finding(&made, "totals", "header").count == 1);
    }
}
END_TEST

START_TEST(rule_route)
{
    forgery made = plain();
    made.header.shard_count = 2;
    require_finding(&made, "route", "records");
}
END_TEST

START_TEST(rule_value)
{
    forgery made = forge_numbered(3, 1000, FKSDB_WRITER_COMPRESS);
    ((uint8_t *)memmem(made.file.data, made.file.size, "key-00000002", 12))[12] += 2;
    wanted_finding found = require_finding(&made, "value", "records");
    ck_assert_str_eq(found.key, "key-00000002");
}
END_TEST

START_TEST(rule_dictionary)
{
    fksdb *db = NULL;
    forgery made = forge_numbered(KEYS, 100, FKSDB_WRITER_COMPRESS);
    memset(forge_section(&made, FKSDB_DICTIONARY) + 8, 0xff, 100);
    forge_seal(&made);
    REQUIRE_STATUS(fksdb_open_memory(made.file.data, made.file.size, NULL, &db), FKSDB_CORRUPT);
    require_finding(&made, "dictionary", "dictionary");
}
END_TEST

SUITE("rules", rule_group_size, rule_bucket_offset_finds_a_wrong_base, rule_bucket_offset,
      rule_empty_bucket, rule_positions, rule_metadata, rules_of_the_fixed_layout,
      rule_slot_use_finds_a_stray_slot, rule_slot_total, rule_key_total, rule_filter,
      rule_unreachable_key, rule_unreachable_key_finds_a_slot_that_names_a_later_value, rule_record,
      rule_key_order, rule_sparse_index, rule_totals, rule_route, rule_value, rule_dictionary)
