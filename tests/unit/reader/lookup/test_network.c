#include "format/network_index.h"
#include "libfksdb/reader/handle.h"
#include "tests/unit/support/forge.h"

enum { QUESTIONS = 1500 };

static const char *const ip_keys[] = {FKSDB_KEY_TYPE_NAME, "ip", NULL};

/* Few values for each byte make networks that nest, and addresses that fall into them. */
static fksdb_network draw_network(uint64_t *state, bool is_address)
{
    static const uint8_t bytes[] = {0, 0, 0, 1, 64, 255};
    fksdb_network network = {.family = random_below(state, 2) == 0 ? FKSDB_IPV4 : FKSDB_IPV6};
    unsigned bits = fksdb_network_bits(&network);
    for (unsigned i = 0; i < bits / 8; i++) {
        network.address[i] = bytes[random_below(state, i < 4 || i > 13 ? COUNT(bytes) : 1)];
    }
    return fksdb_network_widen(&network,
                               is_address ? bits : (unsigned)random_below(state, bits + 1));
}

static model draw_networks(uint64_t seed, size_t count)
{
    model list = {.metadata = ip_keys};
    for (size_t i = 0; i < count; i++) {
        fksdb_network network = draw_network(&seed, false);
        model_add(&list, (fksdb_slice){&network, sizeof network}, (fksdb_slice){&seed, 8});
    }
    model_resolve(&list, FKSDB_DUPLICATES_FIRST);
    return list;
}

static const model_record *most_specific(const model *list, const fksdb_network *asked)
{
    const model_record *best = NULL;
    for (const model_record *each = list->records; each < list->records + list->count; each++) {
        const fksdb_network *network = each->key.data;
        bool holds = network->family == asked->family && network->length <= asked->length;
        for (unsigned bit = 0; holds && bit < network->length; bit++) {
            holds = ((network->address[bit / 8] ^ asked->address[bit / 8]) & 0x80 >> bit % 8) == 0;
        }
        best = holds ? each : best; /* an inner network sorts after an outer one */
    }
    return best;
}

static void require_answer(fksdb_cursor *cursor, fksdb_slice key, const model_record *expected)
{
    const fksdb_status status = expected != NULL ? FKSDB_OK : FKSDB_NOT_FOUND;
    fksdb_slice found;
    fksdb_slice value;
    uint64_t position = 0;
    REQUIRE_STATUS(fksdb_cursor_find(cursor, key.data, key.size, &value), status);
    REQUIRE(expected == NULL || slices_equal(value, expected->value));
    REQUIRE_OK(fksdb_cursor_find_many(cursor, &key, 1, &value));
    REQUIRE(expected == NULL ? value.data == NULL : slices_equal(value, expected->value));
    REQUIRE_STATUS(fksdb_cursor_longest_prefix(cursor, key.data, key.size, &found, NULL), status);
    REQUIRE(expected == NULL || slices_equal(found, expected->key));
    REQUIRE_STATUS(fksdb_cursor_position(cursor, key.data, key.size, &position), status);
    REQUIRE(expected == NULL || (fksdb_cursor_at(cursor, position, &found, NULL) == FKSDB_OK &&
                                 slices_equal(found, expected->key)));
}

START_TEST(every_kind_of_file_gives_the_most_specific_network)
{
    static const uint64_t flags[] = {0, FKSDB_WRITER_COMPRESS, FKSDB_WRITER_FIXED};
    static const size_t counts[] = {0, 3, 30, 5000};
    for (unsigned seed = 0; seed < 24; seed++) {
        uint64_t state = seed + 100;
        char path[8];
        name_trial("seed", seed);
        snprintf(path, sizeof path, "%u", seed);
        model list = draw_networks(seed, counts[seed % 4]);
        model_write(&list, path, WRITING(.flags = flags[seed % 3], .shard_count = seed / 12 * 3));
        REQUIRE_OK(fksdb_check(path, NULL));
        REQUIRE((info_of_path(path).network_index_bytes > 0) == (seed < 12 && seed % 3 != 2));
        fksdb *db = open_path(path);
        fksdb_cursor *cursor = NULL;
        fksdb_slice value;
        REQUIRE_OK(fksdb_cursor_open(db, seed % 2 == 0 ? 0 : FKSDB_CURSOR_VERIFY, &cursor));
        for (size_t i = 0; i < scaled(QUESTIONS); i++) {
            fksdb_network asked = draw_network(&state, i % 4 != 0);
            fksdb_slice key = {&asked, sizeof asked};
            require_answer(cursor, key, most_specific(&list, &asked));
            REQUIRE_STATUS(fksdb_get(db, key.data, key.size, &value), FKSDB_NEEDS_CURSOR);
            REQUIRE_STATUS(fksdb_get_many(db, &key, 1, &value), FKSDB_NEEDS_CURSOR);
        }
        require_answer(cursor, text("no network"), NULL);
        fksdb_cursor_close(cursor);
        fksdb_close(db);
        model_free(&list);
    }
}
END_TEST

static void append_to_blob(void *context, const uint8_t *bytes, size_t size)
{
    blob *all = context;
    memcpy(all->data + all->size, bytes, size);
    all->size += size;
}

/* No test can afford so many records, but the width follows from their size alone. */
START_TEST(entries_are_wider_behind_a_gibibyte_of_records)
{
    model list = draw_networks(2, 40);
    forgery made = forge(&list, 0);
    fksdb_trie_maker *maker = fksdb_trie_start(allocate(sizeof *maker), FKSDB_TRIE_NARROW_LIMIT,
                                               append_to_blob, &(blob){allocate(1 << 20), 0});
    const blob *trie = maker->context;
    fksdb *db = NULL;
    fksdb_cursor *cursor = NULL;
    for (size_t i = 0; i < list.count; i++) {
        fksdb_trie_add(maker, list.records[i].key.data, FKSDB_NETWORK_SIZE, i * (2 + 18 + 8));
    }
    fksdb_trie_finish(maker);
    REQUIRE_OK(fksdb_open_memory(made.file.data, made.file.size, NULL, &db));
    fksdb_file *file = (fksdb_file *)(void *)db;
    file->index.records_size = FKSDB_TRIE_NARROW_LIMIT;
    file->index.sections[FKSDB_NETWORK_INDEX] = trie->data;
    file->header.sections[FKSDB_NETWORK_INDEX].size = trie->size;
    REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
    for (uint64_t i = 0, state = 1; i < 300; i++) {
        fksdb_network asked = draw_network(&state, true);
        const model_record *expected = most_specific(&list, &asked);
        fksdb_slice value;
        REQUIRE_STATUS(fksdb_cursor_find(cursor, &asked, sizeof asked, &value),
                       expected != NULL ? FKSDB_OK : FKSDB_NOT_FOUND);
        REQUIRE(expected == NULL || slices_equal(value, expected->value));
    }
    fksdb_cursor_close(cursor);
    fksdb_close(db);
    free(trie->data);
    free(maker);
    free(made.file.data);
    model_free(&list);
}
END_TEST

static int note_rule(void *context, const fksdb_finding *finding)
{
    *(bool *)context = strcmp(finding->rule, "networks") == 0;
    return 1;
}

static void require_finding(const forgery *made)
{
    bool is_found = false;
    REQUIRE_STATUS(fksdb_check_memory(made->file.data, made->file.size,
                                      CHECKING(.finding = note_rule, .context = &is_found)),
                   FKSDB_CORRUPT);
    REQUIRE(is_found);
}

/* A wrong trie may hide a network, but no answer is one that does not hold the address. */
START_TEST(any_wrong_byte_of_the_index_is_found_and_does_no_harm)
{
    model list = draw_networks(1, 25);
    forgery made = forge(&list, 0);
    uint8_t *trie = forge_section(&made, FKSDB_NETWORK_INDEX);
    size_t refusals = 0;
    for (uint64_t at = 0, state = 1; at < made.header.sections[FKSDB_NETWORK_INDEX].size; at++) {
        const uint8_t flip = (uint8_t)(1U << random_below(&state, 8));
        fksdb *db = NULL;
        fksdb_cursor *cursor = NULL;
        trie[at] ^= flip;
        forge_seal(&made);
        require_finding(&made);
        REQUIRE_OK(fksdb_open_memory(made.file.data, made.file.size, NULL, &db));
        REQUIRE_OK(fksdb_cursor_open(db, 0, &cursor));
        for (size_t i = 0; i < scaled(100); i++) {
            fksdb_network asked = draw_network(&state, true);
            model_record found = {.place = 0};
            fksdb_status status =
                fksdb_cursor_longest_prefix(cursor, &asked, sizeof asked, &found.key, NULL);
            refusals += status == FKSDB_CORRUPT;
            REQUIRE(status != FKSDB_OK ||
                    most_specific(&(model){.records = &found, .count = 1}, &asked) != NULL);
        }
        fksdb_cursor_close(cursor);
        fksdb_close(db);
        trie[at] ^= flip;
    }
    REQUIRE(refusals > 0);
    made.header.has_networks = false;
    forge_seal(&made);
    require_finding(&made);
    free(made.file.data);
    model_free(&list);
}
END_TEST

SUITE("networks", every_kind_of_file_gives_the_most_specific_network,
      entries_are_wider_behind_a_gibibyte_of_records,
      any_wrong_byte_of_the_index_is_found_and_does_no_harm)
