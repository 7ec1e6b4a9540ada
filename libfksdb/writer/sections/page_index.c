/* The tree is built from the left, with one open node on each level. A level that the tree does not
 * have yet is an open node with only its first entry. */
#include "libfksdb/writer/sections/page_index.h"

#include "format/page_index.h"
#include "libfksdb/writer/spool/key_stream.h"

#include <stdlib.h>

enum {
    LEVELS = 7,        /* enough for a mark on every page of the largest file */
    ENTRY_TEXT = 4096, /* that a node may have for each entry, besides one separator of any size */
    NODE_TEXT = FKSDB_KEY_LIMIT + FKSDB_NODE_ENTRIES * ENTRY_TEXT,
    MARK_COST = 16,
    RECORD_BYTES_FOR_ONE = 64, /* that the marks may cost */
    ADVANCE = 1 << 19          /* of record bytes, so that a long first separator need not wait */
};

typedef struct {
    unsigned count;
    size_t shared; /* by its last separator and the latest of all */
    fksdb_node_entry entries[FKSDB_NODE_ENTRIES];
} open_node;

struct fksdb_page_indexer {
    fksdb_range records;
    fksdb_context build; /* with an error of its own, as any thread may do the feeding */
    fksdb_error error;
    fksdb_spool section;
    fksdb_status status;
    uint64_t next_page; /* as an offset in the records */
    uint64_t cost;
    uint64_t before_leaf; /* the last mark of the leaf before the open one */
    open_node nodes[LEVELS];
    fksdb_buffer texts;
    fksdb_last_key separator;
    fksdb_key_stream keys;
};

static void start_next_page(fksdb_page_indexer *tree, uint64_t offset)
{
    tree->next_page =
        offset + FKSDB_CHUNK_SIZE - (tree->records.offset + offset) % FKSDB_CHUNK_SIZE;
}

fksdb_page_indexer *fksdb_page_indexer_create(const fksdb_context *build, fksdb_range records)
{
    fksdb_page_indexer *tree = calloc(1, sizeof *tree);
    if (tree == NULL) {
        return NULL;
    }
    tree->records = records;
    tree->build = *build;
    tree->build.error = &tree->error;
    if (!fksdb_buffer_allocate(&tree->texts, LEVELS * NODE_TEXT) ||
        fksdb_spool_init_small(&tree->section, &tree->build) != FKSDB_OK) {
        fksdb_page_indexer_free(tree);
        return NULL;
    }
    for (size_t level = 0; level < LEVELS; level++) {
        tree->nodes[level].count = 1;
    }
    start_next_page(tree, 0);
    return tree;
}

void fksdb_page_indexer_free(fksdb_page_indexer *tree)
{
    if (tree != NULL) {
        fksdb_spool_free(&tree->section);
        fksdb_buffer_free(&tree->texts);
        free(tree);
    }
}

static uint8_t *text_of(const fksdb_page_indexer *tree, unsigned level)
{
    return (uint8_t *)tree->texts.data + (size_t)level * NODE_TEXT;
}

static fksdb_node_entry *last_entry(open_node *node)
{
    return &node->entries[node->count - 1];
}

/* Writes a level's node, and opens the next. A leaf ends at this mark. Returns the node's offset.
 */
static uint64_t close_node(fksdb_page_indexer *tree, unsigned level, uint64_t end)
{
    open_node *node = &tree->nodes[level];
    uint64_t offset = fksdb_spool_size(&tree->section);
    uint8_t bytes[FKSDB_NODE_HEAD + FKSDB_NODE_ENTRIES * FKSDB_NODE_ENTRY];
    fksdb_node head = {.level = level, .count = node->count};
    if (level == 0) {
        head.before = tree->before_leaf;
        head.end = end;
        tree->before_leaf = last_entry(node)->target;
    }
    fksdb_node_head_store(bytes, &head);
    for (size_t i = 0; i < node->count; i++) {
        fksdb_node_entry_store(bytes + FKSDB_NODE_HEAD, i, node->entries[i]);
    }
    if (tree->status == FKSDB_OK) {
        tree->status = fksdb_spool_append(&tree->section, bytes,
                                          FKSDB_NODE_HEAD + node->count * FKSDB_NODE_ENTRY);
    }
    if (tree->status == FKSDB_OK) {
        tree->status =
            fksdb_spool_append(&tree->section, text_of(tree, level), last_entry(node)->text_end);
    }
    node->count = 1;
    return offset;
}

static void close_nodes_below(fksdb_page_indexer *tree, unsigned level, uint64_t end)
{
    for (unsigned below = 0; below < level; below++) {
        last_entry(&tree->nodes[below + 1])->target = close_node(tree, below, end);
    }
}

static void add_mark(fksdb_page_indexer *tree, const uint8_t *separator, size_t size,
                     uint64_t offset)
{
    fksdb_last_key *last = &tree->separator;
    size_t common = fksdb_common_size(separator, last->bytes, (size_t)fksdb_min(size, last->size));
    unsigned level = 0;
    while (tree->nodes[level].count == FKSDB_NODE_ENTRIES) {
        level++;
    }
    open_node *node = &tree->nodes[level];
    size_t shared = (size_t)fksdb_min(node->shared, common);
    size_t rest = size - shared - 1;
    size_t text_start = last_entry(node)->text_end;
    uint64_t allowance = fksdb_min(tree->records.size, offset + ADVANCE) / RECORD_BYTES_FOR_ONE;
    if (text_start + rest > FKSDB_KEY_LIMIT + node->count * ENTRY_TEXT ||
        tree->cost + MARK_COST + rest > allowance) {
        return;
    }
    tree->cost += MARK_COST + rest;
    close_nodes_below(tree, level, offset);
    memcpy(text_of(tree, level) + text_start, separator + shared + 1, rest);
    node->entries[node->count++] =
        (fksdb_node_entry){separator[shared], shared, text_start + rest, 0};
    last_entry(&tree->nodes[0])->target = offset;
    for (unsigned each = 0; each < LEVELS; each++) {
        open_node *other = &tree->nodes[each];
        other->shared = each <= level ? size : (size_t)fksdb_min(other->shared, common);
    }
    fksdb_last_key_set(last, &(fksdb_pending_record){.key = separator, .key_size = size});
}

FKSDB_NOINLINE void consider_mark(fksdb_page_indexer *tree, fksdb_slice key, uint64_t offset,
                                  fksdb_slice before)
{
    FKSDB_ASSERT(before.data != NULL); /* the first record is not in a later page */
    size_t common =
        fksdb_common_size(key.data, before.data, (size_t)fksdb_min(key.size, before.size));
    if (common < key.size) { /* or it is another value of the same key */
        add_mark(tree, key.data, common + 1, offset);
        start_next_page(tree, offset);
    }
}

static inline void visit_key(void *context, fksdb_slice key, uint64_t offset, fksdb_slice before)
{
    fksdb_page_indexer *tree = context;
    if (FKSDB_UNLIKELY(offset >= tree->next_page)) {
        consider_mark(tree, key, offset, before);
    }
}

void fksdb_page_indexer_feed(void *tree, const uint8_t *bytes, size_t size)
{
    fksdb_key_stream_feed(&fksdb_sorted_layout, &((fksdb_page_indexer *)tree)->keys, bytes, size,
                          visit_key, tree);
}

fksdb_status fksdb_page_indexer_finish(fksdb_page_indexer *tree, const fksdb_context *build,
                                       fksdb_spool **section)
{
    unsigned top = LEVELS - 1;
    while (top > 0 && tree->nodes[top].count == 1) {
        top--;
    }
    close_nodes_below(tree, top, tree->records.size);
    uint64_t root = close_node(tree, top, tree->records.size);
    if (tree->status == FKSDB_OK) {
        tree->status = fksdb_spool_append_entry(&tree->section, root);
    }
    if (tree->status != FKSDB_OK) {
        *build->error = tree->error;
    }
    tree->build.error = build->error;
    *section = &tree->section;
    return tree->status;
}
