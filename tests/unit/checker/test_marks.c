/* Damage to the page index, as the checker and cursors see it. The tree has two levels. */
#include "format/page_index.h"
#include "tests/unit/support/forge.h"

static model two_levels(void)
{
    model list = model_random(1, 110, 12, 6000);
    model_resolve(&list, FKSDB_DUPLICATES_ALL);
    return list;
}

static int require_rule(void *rule, const fksdb_finding *finding)
{
    REQUIRE_TEXT(finding->rule, rule);
    return 0;
}

static fksdb_status check_for(blob file, const char *rule)
{
    return fksdb_check_memory(file.data, file.size,
                              CHECKING(.finding = require_rule, .context = (void *)rule));
}

/* An answer is the expected record, or else a failure with this message. Returns 1 for that. */
static size_t judge(fksdb_cursor *cursor, fksdb_status status, const fksdb_slice *value,
                    const model_record *expected, const char *message)
{
    if (status == FKSDB_CORRUPT) {
        REQUIRE_TEXT(fksdb_cursor_error(cursor)->message, message);
        return 1;
    }
    REQUIRE_STATUS(status, expected != NULL ? FKSDB_OK : FKSDB_NOT_FOUND);
    REQUIRE(expected == NULL || slices_equal(*value, expected->value));
    return 0;
}

static size_t ask(const model *list, fksdb_cursor *cursor, fksdb_slice key, const char *message)
{
    fksdb_slice found;
    fksdb_slice value;
    size_t next = model_lower_bound(list, key);
    fksdb_status status = fksdb_cursor_find(cursor, key.data, key.size, &value);
    size_t failures = judge(cursor, status, &value, model_find(list, key), message);
    status = fksdb_cursor_floor(cursor, key.data, key.size, &found, &value);
    failures += judge(cursor, status, &value, model_floor(list, key), message);
    status = fksdb_cursor_seek(cursor, key.data, key.size);
    if (status == FKSDB_OK) {
        status = fksdb_cursor_next(cursor, &found, &value);
    }
    return failures +
           judge(cursor, status, &value, next < list->count ? &list->records[next] : NULL, message);
}

/* Asks by page for every key and a prefix of it, and counts the failures. */
static size_t ask_all(const model *list, blob file, unsigned flags, const char *message)
{
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    size_t failures = 0;
    REQUIRE_OK(fksdb_open_memory(file.data, file.size, NULL, &db));
    REQUIRE(start_finding_by_page(db));
    REQUIRE_OK(fksdb_cursor_open(db, flags, &cursor));
    for (size_t i = 0; i < list->count; i = model_key_end(list, i)) {
        fksdb_slice key = list->records[i].key;
        failures += ask(list, cursor, key, message);
        key.size -= key.size > 0;
        failures += ask(list, cursor, key, message);
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    return failures;
}

START_TEST(the_checksums_cover_the_section)
{
    model list = two_levels();
    forgery made = forge(&list, 0);
    uint8_t *tree = forge_section(&made, FKSDB_PAGE_INDEX);
    size_t size = (size_t)made.header.sections[FKSDB_PAGE_INDEX].size;
    for (size_t at = (size - 1) % 37; at < size; at += 37) {
        tree[at] ^= 1;
        REQUIRE_STATUS(check_for(made.file, "checksum"), FKSDB_CORRUPT);
        REQUIRE(ask_all(&list, made.file, FKSDB_CURSOR_VERIFY, "the checksum does not match") > 0);
        tree[at] ^= 1;
    }
    free(made.file.data);
    model_free(&list);
}
END_TEST

/* True if the checker objects. A changed separator may still lie between the same two keys, and
 * then misleads no cursor. */
static bool try_separator(const model *list, blob file)
{
    reseal(file.data, file.size);
    fksdb_status status = check_for(file, "page-index");
    if (status == FKSDB_OK) {
        REQUIRE(ask_all(list, file, 0, "") == 0);
        return false;
    }
    REQUIRE_STATUS(status, FKSDB_CORRUPT);
    ask_all(list, file, FKSDB_CURSOR_VERIFY, "(page index): a ");
    return true;
}

/* Whether a byte of a node, counted from its first entry, is part of a separator. */
static bool is_of_separator(const fksdb_node *node, size_t at)
{
    return at >= node->count * FKSDB_NODE_ENTRY || at % FKSDB_NODE_ENTRY < 6;
}

START_TEST(a_wrong_separator_is_a_finding_and_never_a_verified_answer)
{
    model list = two_levels();
    forgery made = forge(&list, 0);
    uint8_t *at = forge_section(&made, FKSDB_PAGE_INDEX);
    uint8_t *end = at + made.header.sections[FKSDB_PAGE_INDEX].size - FKSDB_ROOT_OFFSET_SIZE;
    fksdb_node node = {0};
    uint64_t state = 0;
    size_t outcomes[2] = {0};
    while (at < end) {
        node = fksdb_node_head_load(at);
        node.entries = at += FKSDB_NODE_HEAD;
        size_t size = node.count * FKSDB_NODE_ENTRY + fksdb_node_text_size(&node);
        for (size_t i = 0; i < size; i++, at++) {
            uint8_t bit = (uint8_t)(1U << random_below(&state, 8));
            if (is_of_separator(&node, i) && random_below(&state, 10) < scaled(10)) {
                *at ^= bit;
                outcomes[try_separator(&list, made.file)]++;
                *at ^= bit;
            }
        }
    }
    REQUIRE(node.level == 1 && outcomes[true] > outcomes[false]);
    free(made.file.data);
    model_free(&list);
}
END_TEST

SUITE("marks", the_checksums_cover_the_section,
      a_wrong_separator_is_a_finding_and_never_a_verified_answer)
