/* A plain list of records, to say what a file should hold. */
#ifndef TESTS_MODEL_H
#define TESTS_MODEL_H

#include "tests/unit/support/support.h"

typedef struct {
    fksdb_slice key, value;
    size_t place; /* in the order of adding */
    bool is_deletion;
} model_record;

/* Starts as all zeroes. */
typedef struct {
    model_record *records;
    size_t count, capacity;
    const char *const *metadata; /* borrowed: names and values in turn, then NULL */
} model;

void model_add(model *list, fksdb_slice key, fksdb_slice value);
void model_delete(model *list, fksdb_slice key);
void model_free(model *list);

/* Keys "key-00000000" and on, with values of the given size that compress well. */
model model_numbered(size_t count, size_t value_size);

/* Short keys of four letters, which are often prefixes of each other and often repeat. The bytes of
 * the first have room for the longest. Values differ, and have fewer bytes than the bound. */
fksdb_slice random_short_key(uint64_t *state, uint8_t *bytes, size_t longest);
model model_random(uint64_t seed, size_t count, size_t longest, size_t value_bound);

void model_shuffle(model *list, uint64_t seed);

/* Sorts the list, and applies the deletions and the rule for duplicates. */
void model_resolve(model *list, fksdb_duplicates rule);

/* For a resolved list: the index of the first record whose key is not less than this one, the
 * first record of a key or NULL, and the index after the last record with the same key. */
size_t model_lower_bound(const model *list, fksdb_slice key);
const model_record *model_find(const model *list, fksdb_slice key);
size_t model_key_end(const model *list, size_t first);

/* Likewise, the first record of the key that the cursor's call of that name must give, or NULL. */
const model_record *model_floor(const model *list, fksdb_slice key);
const model_record *model_longest_prefix(const model *list, fksdb_slice key);

int keys_compare(fksdb_slice a, fksdb_slice b);

/* Gives the list to a writer in its present order. Options and error may be NULL. */
fksdb_status model_feed(const model *list, fksdb_writer *writer);
fksdb_status model_try_write(const model *list, const char *path,
                             const fksdb_writer_options *options, fksdb_error *error);
void model_write(const model *list, const char *path, const fksdb_writer_options *options);

/* The bytes of the list's file, which keeps all values unless the layout is fixed. */
blob model_bytes(const model *list, uint32_t writer_flags);

/* Requires every way of reading to agree with a resolved list, and the checker to pass the path. */
void model_compare(const model *list, const fksdb *db);
void model_compare_path(const model *list, const char *path);

/* The same for the find, floor, longest prefix and seek of one key, where there is key order. */
void model_compare_question(const model *list, fksdb_cursor *cursor, fksdb_slice key);

fksdb *open_path(const char *path);
fksdb_info info_of_path(const char *path);

#define WRITING(...)                                                                               \
    (&(fksdb_writer_options){.struct_size = sizeof(fksdb_writer_options), __VA_ARGS__})
#define OPENING(...) (&(fksdb_options){.struct_size = sizeof(fksdb_options), __VA_ARGS__})
#define CHECKING(...)                                                                              \
    (&(fksdb_check_options){.struct_size = sizeof(fksdb_check_options), __VA_ARGS__})

#endif
