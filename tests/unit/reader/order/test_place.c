/* Searches of the page index, in trees of each height and with the keys that are hard for it. */
#include "libfksdb/reader/source/nodes.h"
#include "tests/unit/support/forge.h"

enum { SAMPLED_KEYS = 400 };

typedef struct {
    unsigned levels;
    uint64_t marks, pages;
} tree_shape;

static tree_shape shape_of(const fksdb_file *file)
{
    fksdb_source source = fksdb_source_of(file, FKSDB_VERIFY_ALL);
    tree_shape shape = {.pages = file->index.records_size / FKSDB_CHUNK_SIZE};
    fksdb_node node = {0};
    /* A writer leaves no gaps between the nodes, and puts the root last. */
    for (uint64_t at = 0; fksdb_has_page_index(file) && at < fksdb_root_extent(file).offset;
         at += FKSDB_NODE_HEAD + node.count * FKSDB_NODE_ENTRY + fksdb_node_text_size(&node)) {
        REQUIRE(fksdb_read_node(&source, at, &node) == FKSDB_OK);
        shape.marks += node.level == 0 ? node.count : 0;
        shape.levels = node.level + 1;
    }
    return shape;
}

/* Asks for a key, for the separator that a mark at it would have, and for what lies next to both.
 */
static void ask_at_edge(const model *list, fksdb_cursor *cursor, size_t number)
{
    static uint8_t question[FKSDB_MAX_KEY_SIZE + 1];
    fksdb_slice key = list->records[number].key;
    fksdb_slice before = number > 0 ? list->records[number - 1].key : text("");
    size_t common =
        fksdb_common_size(key.data, before.data, (size_t)fksdb_min(key.size, before.size));
    const size_t sizes[] = {key.size, key.size + 1, common, common + 1};
    memcpy(question, key.data, key.size);
    question[key.size] = 0;
    for (size_t i = 0; i < COUNT(sizes); i++) {
        model_compare_question(list, cursor, (fksdb_slice){question, sizes[i]});
    }
}

static void compare_edges(const model *list, const fksdb *db)
{
    uint64_t state = list->count;
    for (unsigned flags = 0; flags <= FKSDB_CURSOR_VERIFY; flags++) {
        fksdb_cursor *cursor = NULL;
        REQUIRE_OK(fksdb_cursor_open(db, flags, &cursor));
        for (size_t i = 0; i < list->count; i = model_key_end(list, i)) {
            /* A long key takes as long as many short ones. */
            size_t weight = 1 + list->records[i].key.size / 1000;
            if (random_below(&state, list->count * weight) < scaled(SAMPLED_KEYS)) {
                ask_at_edge(list, cursor, i);
            }
        }
        fksdb_cursor_close(cursor);
    }
}

/* Frees the list, and gives the shape of the first file's tree. */
static tree_shape try_records(model *list, uint32_t writer_flags, uint32_t shards)
{
    const char *path = shards > 0 ? "set" : "db";
    model_write(list, path,
                WRITING(.duplicates = FKSDB_DUPLICATES_ALL, .shard_count = shards,
                        .flags = writer_flags | FKSDB_WRITER_NO_SYNC));
    model_resolve(list, FKSDB_DUPLICATES_ALL);
    model_compare_path(list, path);
    fksdb_info info = info_of_path(path);
    REQUIRE(50 * info.page_index_bytes < info.file_bytes);

    fksdb *db = open_path(path);
    tree_shape shape = shape_of(fksdb_part(db, 0));
    compare_edges(list, db);
    REQUIRE(start_finding_by_page(db));
    compare_edges(list, db);
    model_compare(list, db);
    fksdb_close(db);
    model_free(list);
    return shape;
}

/* Each record has a page, so the nodes are just full or have just been split. */
START_TEST(trees_of_one_two_and_three_levels)
{
    static const tree_shape shapes[] = {
        {1, 17, 0}, {1, 64, 0}, {2, 65, 0}, {2, 129, 0}, {3, 4097, 0}};
    for (const tree_shape *each = shapes; each < shapes + COUNT(shapes); each++) {
        model list = {0};
        static char value[FKSDB_CHUNK_SIZE];
        for (unsigned i = 0; i < each->marks; i++) {
            char key[16] = {0};
            snprintf(key, sizeof key, "%05u", 7 * i);
            memcpy(value, key, sizeof key);
            model_add(&list, text(key), (fksdb_slice){value, sizeof value - 8});
        }
        name_trial("marks", (unsigned)each->marks);
        tree_shape shape = try_records(&list, 0, 0);
        REQUIRE(shape.levels == each->levels && shape.marks == each->marks);
    }
}
END_TEST

START_TEST(files_and_sets_with_and_without_compression)
{
    for (uint32_t kind = 0; kind < 4; kind++) {
        model list = model_random(kind, 900, 14, 1200);
        name_trial("kind", kind);
        tree_shape shape = try_records(&list, kind % 2 * FKSDB_WRITER_COMPRESS, kind / 2 * 3);
        REQUIRE(shape.marks > shape.pages / 2);
    }
}
END_TEST

START_TEST(a_set_in_which_one_shard_is_too_small_for_a_page_index)
{
    model list = model_numbered(40, 10);
    static const char large[100000];
    model_add(&list, text("key-00000020 large"), (fksdb_slice){large, sizeof large});
    try_records(&list, 0, 2);
    fksdb *db = open_path("set");
    REQUIRE(fksdb_has_page_index(fksdb_part(db, 0)) != fksdb_has_page_index(fksdb_part(db, 1)));
    fksdb_close(db);
}
END_TEST

START_TEST(the_values_of_a_key_span_pages)
{
    model list = model_random(1, 2000, 3, 400);
    tree_shape shape = try_records(&list, 0, 0);
    REQUIRE(shape.marks > 10 && shape.marks < shape.pages / 2);
}
END_TEST

START_TEST(large_values)
{
    model list = model_random(2, 80, 14, 40000);
    REQUIRE(try_records(&list, 0, 0).levels > 0);
}
END_TEST

/* The keys of each run share a prefix of this size. */
static model with_prefixes(size_t count, size_t prefix_size, size_t run)
{
    model list = {0};
    uint64_t state = prefix_size;
    uint8_t *key = allocate(prefix_size + 4);
    for (size_t i = 0; i < count; i++) {
        if (i % run == 0) {
            random_fill(&state, key, prefix_size);
        }
        random_fill(&state, key + prefix_size, 4);
        model_add(&list, (fksdb_slice){key, prefix_size + 4}, (fksdb_slice){&i, sizeof i});
    }
    free(key);
    return list;
}

START_TEST(a_long_prefix_of_all_keys_leaves_room_for_many_marks)
{
    model list = with_prefixes(300, 3000, SIZE_MAX);
    tree_shape shape = try_records(&list, 0, 0);
    REQUIRE(shape.levels == 2 && shape.marks >= shape.pages);

    /* The first separator has to wait for 64 times its size in records. */
    list = with_prefixes(100, 60000, SIZE_MAX);
    REQUIRE(try_records(&list, 0, 0).marks > 40);
    list = with_prefixes(10, 60000, SIZE_MAX);
    REQUIRE(try_records(&list, 0, 0).marks == 1);
}
END_TEST

START_TEST(marks_are_left_out_where_separators_are_long_and_differ)
{
    model list = with_prefixes(1000, 900, 8);
    tree_shape shape = try_records(&list, 0, 0);
    REQUIRE(shape.marks > 10 && shape.marks < shape.pages / 2);
}
END_TEST

SUITE("place", trees_of_one_two_and_three_levels, files_and_sets_with_and_without_compression,
      a_set_in_which_one_shard_is_too_small_for_a_page_index, the_values_of_a_key_span_pages,
      large_values, a_long_prefix_of_all_keys_leaves_room_for_many_marks,
      marks_are_left_out_where_separators_are_long_and_differ)
