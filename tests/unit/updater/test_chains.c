/* Long chains of updates. A seed draws a database and then one update after another, and a sorted
 * list says what each must give. A replica, which is stored in another way, follows by patches
 * alone. FKSDB_SEED=N runs that seed alone. */
#include "tests/unit/support/model.h"

enum { SEEDS = 40, STEPS = 12, FIXED_SIZE = 6, LARGE_VALUE = 200000 };

typedef struct {
    uint64_t state;
    bool has_one_size; /* so that it may have the fixed layout */
    size_t key_space;
    fksdb_writer_options storage; /* as a full build of the database would be given it */
    const char *metadata[3];
    model list;
    char path[16];
} chain;

static size_t below(chain *at, size_t bound)
{
    return random_below(&at->state, bound);
}

static fksdb_slice draw_key(chain *at, char bytes[16])
{
    size_t number = below(at, at->key_space);
    int size = snprintf(bytes, 16, "%0*zu", at->has_one_size ? FIXED_SIZE : 1, number);
    return (fksdb_slice){bytes, number == 0 && !at->has_one_size ? 0 : (size_t)size};
}

/* A value may be a mark of a patch, or one that its key has already. */
static void draw_record(chain *at, model *list)
{
    static char value[LARGE_VALUE];
    char key[16];
    size_t size = below(at, below(at, 500) == 0 ? LARGE_VALUE : 120);
    size_t variant = below(at, 4);
    for (size_t i = 0; i < size || i < FIXED_SIZE; i++) {
        value[i] = "-+ some words that recur"[(i + variant) % 24];
    }
    size = below(at, 8) == 0 ? below(at, 2) : size;
    model_add(list, draw_key(at, key), (fksdb_slice){value, at->has_one_size ? FIXED_SIZE : size});
}

static fksdb_writer_options draw_storage(chain *at)
{
    fksdb_writer_options options = *WRITING(.flags = FKSDB_WRITER_NO_SYNC);
    if (at->has_one_size) {
        options.flags |= below(at, 3) > 0 ? FKSDB_WRITER_FIXED : 0;
    } else if (below(at, 2) == 0) {
        options.flags |= FKSDB_WRITER_COMPRESS;
        options.compression_level = (uint32_t)below(at, 6);
    }
    options.shard_count = below(at, 2) == 0 ? 0 : 1 + (uint32_t)below(at, 6);
    options.duplicates = at->has_one_size ? FKSDB_DUPLICATES_LAST : FKSDB_DUPLICATES_ALL;
    return options;
}

/* What one update is given. Now and then that changes how the database is stored. */
static fksdb_writer_options draw_update_options(chain *at)
{
    fksdb_writer_options options = *WRITING(.flags = FKSDB_WRITER_NO_SYNC);
    if (below(at, 5) == 0) {
        options = draw_storage(at);
        at->storage.flags |= options.flags;
        if (options.compression_level != 0) {
            at->storage.compression_level = options.compression_level;
        }
        if (options.shard_count != 0) {
            at->storage.shard_count = options.shard_count;
        }
    }
    options.duplicates = (fksdb_duplicates)(1 + below(at, at->has_one_size ? 2 : 3));
    options.memory = below(at, 2) == 0 ? 0 : 1;
    options.threads = (uint32_t)below(at, 4);
    return options;
}

static void add_key(model *list, const model *source, size_t first)
{
    for (size_t i = first, end = model_key_end(source, first); i < end; i++) {
        model_add(list, source->records[i].key, source->records[i].value);
    }
}

/* Both lists of changes are resolved. */
static model apply(const model *old, const model *added, const model *deleted,
                   fksdb_writer_counts *counts)
{
    model result = {0};
    for (size_t i = 0; i < old->count; i = model_key_end(old, i)) {
        fksdb_slice key = old->records[i].key;
        if (model_find(added, key) == NULL && model_find(deleted, key) == NULL) {
            add_key(&result, old, i);
        }
    }
    for (size_t i = 0; i < added->count; i = model_key_end(added, i)) {
        fksdb_slice key = added->records[i].key;
        if (model_find(deleted, key) == NULL) {
            add_key(&result, added, i);
            *(model_find(old, key) != NULL ? &counts->keys_replaced : &counts->keys_added) += 1;
        }
    }
    for (size_t i = 0; i < deleted->count; i++) {
        fksdb_slice key = deleted->records[i].key;
        bool was_there = model_find(old, key) != NULL || model_find(added, key) != NULL;
        *(was_there ? &counts->keys_deleted : &counts->keys_not_found) += 1;
    }
    model_resolve(&result, FKSDB_DUPLICATES_ALL);
    return result;
}

static void change_metadata(chain *at, fksdb_writer *writer)
{
    static const char *const days[] = {"Monday", "Tuesday", ""};
    if (below(at, 6) == 0) {
        at->metadata[0] = "day";
        at->metadata[1] = days[below(at, COUNT(days))];
        REQUIRE_OK(
            fksdb_writer_set_metadata(writer, "day", at->metadata[1], strlen(at->metadata[1])));
    } else if (below(at, 10) == 0) {
        at->metadata[0] = NULL;
        REQUIRE_OK(fksdb_writer_remove_metadata(writer, "day"));
    }
}

/* Gives the new list. A file cannot become a set in place, so it then moves. */
static model update(chain *at, unsigned step)
{
    static const size_t sizes[] = {0, 1, 3, 3, 40, 1500};
    fksdb_writer_counts expected = FKSDB_WRITER_COUNTS_INIT;
    fksdb_writer_counts counts = FKSDB_WRITER_COUNTS_INIT;
    fksdb_writer *writer = NULL;
    model added = {0};
    model deleted = {0};
    char base[sizeof at->path];
    char key[16];
    bool was_set = at->storage.shard_count > 0;
    fksdb_writer_options options = draw_update_options(at);
    memcpy(base, at->path, sizeof base);
    if (was_set != (at->storage.shard_count > 0) || below(at, 4) == 0) {
        snprintf(at->path, sizeof at->path, "%.8s-%u", base, step % 100);
    }
    REQUIRE_OK(fksdb_writer_open_update(base, at->path, &options, &writer));
    for (size_t left = sizes[below(at, COUNT(sizes))]; left > 0; left--) {
        draw_record(at, &added);
    }
    REQUIRE_OK(model_feed(&added, writer));
    for (size_t left = sizes[below(at, COUNT(sizes))]; left > 0; left--) {
        fksdb_slice gone = draw_key(at, key);
        model_add(&deleted, gone, text(""));
        REQUIRE_OK(fksdb_writer_delete(writer, gone.data, gone.size));
    }
    change_metadata(at, writer);
    REQUIRE_OK(fksdb_writer_finish(writer));
    REQUIRE_OK(fksdb_writer_counts_get(writer, &counts));
    fksdb_writer_close(writer);

    model_resolve(&added, options.duplicates);
    model_resolve(&deleted, FKSDB_DUPLICATES_FIRST);
    model result = apply(&at->list, &added, &deleted, &expected);
    REQUIRE(counts.keys_added == expected.keys_added &&
            counts.keys_replaced == expected.keys_replaced);
    REQUIRE(counts.keys_deleted == expected.keys_deleted &&
            counts.keys_not_found == expected.keys_not_found);
    model_free(&added);
    model_free(&deleted);
    result.metadata = at->metadata;
    return result;
}

static void require_content(const model *list, const char *path)
{
    fksdb_slice day;
    fksdb *db = open_path(path);
    model_compare_path(list, path);
    REQUIRE_STATUS(fksdb_metadata_get(db, "day", &day),
                   list->metadata[0] != NULL ? FKSDB_OK : FKSDB_NOT_FOUND);
    REQUIRE(list->metadata[0] == NULL || slices_equal(day, text(list->metadata[1])));
    fksdb_close(db);
}

/* Only an inherited dictionary sets an update's bytes apart from those of a full build. */
static void require_storage(const chain *at, const model *list)
{
    char path[24];
    snprintf(path, sizeof path, "%s-full", at->path);
    model_write(list, path, &at->storage);
    fksdb_info full = info_of_path(path);
    fksdb_info info = info_of_path(at->path);
    REQUIRE(info.is_compressed == full.is_compressed && info.shard_count == full.shard_count);
    REQUIRE(info.compression_level == full.compression_level);
    REQUIRE(info.is_compressed != 0 || info.checksum == full.checksum);
}

static fksdb_change change_of(const model *old, const model *new, fksdb_slice key)
{
    const model_record *before = model_find(old, key);
    const model_record *after = model_find(new, key);
    if (before == NULL || after == NULL) {
        REQUIRE(before != after);
        return before == NULL ? FKSDB_KEY_ADDED : FKSDB_KEY_REMOVED;
    }
    const model_record *old_end = old->records + model_key_end(old, model_lower_bound(old, key));
    const model_record *new_end = new->records + model_key_end(new, model_lower_bound(new, key));
    while (before < old_end && after < new_end && slices_equal(before->value, after->value)) {
        before++, after++;
    }
    return before == old_end && after == new_end ? FKSDB_KEY_UNCHANGED : FKSDB_KEY_CHANGED;
}

/* Gives whether any key differs. */
static bool diff_and_write_patch(const model *old, const fksdb *before, const model *new,
                                 const fksdb *after)
{
    uint64_t seen[4] = {0};
    uint64_t counts[4];
    fksdb_info infos[2] = {FKSDB_INFO_INIT, FKSDB_INFO_INIT};
    fksdb_diff *diff = NULL;
    fksdb_slice key;
    fksdb_change change;
    fksdb_status status;
    REQUIRE_OK(fksdb_diff_open(before, after, &diff));
    while ((status = fksdb_diff_next(diff, &key, &change)) == FKSDB_OK) {
        REQUIRE(change == change_of(old, new, key));
        seen[change]++;
    }
    REQUIRE(status == FKSDB_NOT_FOUND);
    REQUIRE_STATUS(fksdb_diff_next(diff, &key, &change), FKSDB_NOT_FOUND);
    fksdb_diff_close(diff);
    uint64_t shared = seen[FKSDB_KEY_UNCHANGED] + seen[FKSDB_KEY_CHANGED];
    REQUIRE_OK(fksdb_info_get(before, &infos[0]));
    REQUIRE_OK(fksdb_info_get(after, &infos[1]));
    REQUIRE(shared + seen[FKSDB_KEY_REMOVED] == infos[0].key_count);
    REQUIRE(shared + seen[FKSDB_KEY_ADDED] == infos[1].key_count);
    REQUIRE_OK(
        fksdb_patch_write("patch", before, after, WRITING(.flags = FKSDB_WRITER_NO_SYNC), counts));
    REQUIRE(memcmp(counts, seen, sizeof seen) == 0);
    return seen[FKSDB_KEY_ADDED] + seen[FKSDB_KEY_REMOVED] + seen[FKSDB_KEY_CHANGED] > 0;
}

static bool apply_patch(const char *path)
{
    fksdb *patch = open_path("patch");
    fksdb_writer *writer = NULL;
    int already_applied = 0;
    REQUIRE_OK(
        fksdb_writer_open_update(path, NULL, WRITING(.flags = FKSDB_WRITER_NO_SYNC), &writer));
    REQUIRE_OK(fksdb_writer_add_patch(writer, patch, &already_applied));
    fksdb_close(patch);
    REQUIRE_OK(fksdb_writer_finish(writer));
    fksdb_writer_close(writer);
    return already_applied != 0;
}

static void try_seed(unsigned seed)
{
    static const size_t key_spaces[] = {5, 100, 100, 3000};
    chain at = {.state = seed};
    char replica[24];
    name_trial("FKSDB_SEED", seed);
    at.has_one_size = below(&at, 3) == 0;
    at.key_space = key_spaces[below(&at, COUNT(key_spaces))];
    at.storage = draw_storage(&at);
    at.list.metadata = at.metadata;
    for (size_t left = below(&at, at.key_space); left > 0; left--) {
        draw_record(&at, &at.list);
    }
    model_resolve(&at.list, at.storage.duplicates);
    snprintf(at.path, sizeof at.path, "%08u", seed % 100000000);
    snprintf(replica, sizeof replica, "replica-%u", seed);
    model_write(&at.list, at.path, &at.storage);
    fksdb_writer_options other = draw_storage(&at);
    model_write(&at.list, replica, &other);

    for (unsigned step = 0; step < STEPS; step++) {
        fksdb *before = open_path(replica);
        model list = update(&at, step);
        require_content(&list, at.path);
        require_storage(&at, &list);
        fksdb *after = open_path(at.path);
        bool differs = diff_and_write_patch(&at.list, before, &list, after);
        fksdb_close(before);
        fksdb_close(after);
        REQUIRE(!apply_patch(replica) || !differs);
        REQUIRE(below(&at, 3) > 0 || apply_patch(replica));
        require_content(&list, replica);
        model_free(&at.list);
        at.list = list;
    }
    model_free(&at.list);
}

START_TEST(chains_of_updates_and_patches_agree_with_the_model)
{
    try_seeds(try_seed, SEEDS);
}
END_TEST

SUITE("chains", chains_of_updates_and_patches_agree_with_the_model)
