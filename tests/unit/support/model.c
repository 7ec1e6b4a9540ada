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

fksdb_slice random_short_key(uint64_t *state, uint8_t *bytes, size_t longest)
{
    size_t size = random_below(state, longest + 1);
    for (size_t at = 0; at < size; at++) {
        bytes[at] = (uint8_t) "\0ab\xff"[random_below(state, 4)];
    }
    return (fksdb_slice){bytes, size};
}

model model_random(uint64_t seed, size_t count, size_t longest, size_t value_bound)
{
    model list = {0};
    uint8_t *key = allocate(longest);
    uint8_t *value = allocate(value_bound);
    for (size_t i = 0; i < count; i++) {
        fksdb_slice stored = {value, random_below(&seed, value_bound)};
        random_fill(&seed, value, value_bound / 2);
        model_add(&list, random_short_key(&seed, key, longest), stored);
    }
    free(key);
    free(value);
    return list;
}

int keys_compare(fksdb_slice a, fksdb_slice b)
{
    int order = memcmp(a.data, b.data, a.size < b.size ? a.size : b.size);
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int compare_records(const void *a, const void *b)
{
    const model_record *x = a;
    const model_record *y = b;
    int order = keys_compare(x->key, y->key);
    return order != 0 ? order : (x->place > y->place) - (x->place < y->place);
}

size_t model_key_end(const model *list, size_t first)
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
        end = model_key_end(list, first);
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

void model_shuffle(model *list, uint64_t seed)
{
    for (size_t i = list->count; i-- > 0;) {
        model_record *other = &list->records[random_below(&seed, i + 1)];
        model_record kept = *other;
        *other = list->records[i];
        list->records[i] = kept;
        list->records[i].place = i;
    }
}

size_t model_lower_bound(const model *list, fksdb_slice key)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (keys_compare(list->records[middle].key, key) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const model_record *model_find(const model *list, fksdb_slice key)
{
    size_t at = model_lower_bound(list, key);
    return at < list->count && slices_equal(list->records[at].key, key) ? &list->records[at] : NULL;
}

const model_record *model_floor(const model *list, fksdb_slice key)
{
    size_t above = model_lower_bound(list, key);
    const model_record *found = model_find(list, key);
    return found == NULL && above > 0 ? model_find(list, list->records[above - 1].key) : found;
}

/* Tries each size of a short key, and each record for a long one. */
const model_record *model_longest_prefix(const model *list, fksdb_slice key)
{
    const model_record *found = NULL;
    for (size_t size = key.size + 1; key.size <= 64 && found == NULL && size-- > 0;) {
        found = model_find(list, (fksdb_slice){key.data, size});
    }
    for (size_t i = key.size > 64 ? model_lower_bound(list, key) + 1 : 0;
         found == NULL && i-- > 0;) {
        const model_record *each = &list->records[i];
        if (i < list->count && each->key.size <= key.size &&
            memcmp(each->key.data, key.data, each->key.size) == 0) {
            found = model_find(list, each->key);
        }
    }
    return found;
}
