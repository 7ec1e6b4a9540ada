/* mtbl, plain and with zstd, at its default block size and without checksum verification. One
 * iterator is moved to each key, which is faster than mtbl_source_get making a new one. */
#include "engine.h"
#include "support.h"

#include <mtbl.h>

typedef struct {
    struct mtbl_reader *reader;
    struct mtbl_iter *iterator;
} table;

static void build_with(const char *path, const dataset *data, mtbl_compression_type compression)
{
    struct mtbl_writer_options *options = mtbl_writer_options_init();
    mtbl_writer_options_set_compression(options, compression);
    struct mtbl_writer *writer = mtbl_writer_init(path, options);
    require(writer != NULL, "start an mtbl file");
    for (size_t i = 0; i < data->count; i++) {
        const record *each = &data->records[i];
        require(mtbl_writer_add(writer, each->key.data, each->key.size, each->value.data,
                                each->value.size) == mtbl_res_success,
                "add to an mtbl file");
    }
    mtbl_writer_destroy(&writer);
    mtbl_writer_options_destroy(&options);
}

static void build_plain(const char *path, const dataset *data)
{
    build_with(path, data, MTBL_COMPRESSION_NONE);
}

static void build_compressed(const char *path, const dataset *data)
{
    build_with(path, data, MTBL_COMPRESSION_ZSTD);
}

static void *open_handle(const char *path)
{
    struct mtbl_reader_options *options = mtbl_reader_options_init();
    mtbl_reader_options_set_madvise_random(options, true);
    table *db = allocate(1, sizeof *db);
    db->reader = mtbl_reader_init(path, options);
    require(db->reader != NULL, "open an mtbl file");
    db->iterator = mtbl_source_iter(mtbl_reader_source(db->reader));
    mtbl_reader_options_destroy(&options);
    return db;
}

static void close_handle(void *handle)
{
    table *db = handle;
    mtbl_iter_destroy(&db->iterator);
    mtbl_reader_destroy(&db->reader);
    free(db);
}

static inline uint64_t find(void *handle, fksdb_slice key)
{
    struct mtbl_iter *iterator = ((table *)handle)->iterator;
    const uint8_t *stored_key = NULL;
    const uint8_t *value = NULL;
    size_t key_size = 0;
    size_t size = 0;
    bool found =
        mtbl_iter_seek(iterator, key.data, key.size) == mtbl_res_success &&
        mtbl_iter_next(iterator, &stored_key, &key_size, &value, &size) == mtbl_res_success &&
        key_size == key.size && memcmp(stored_key, key.data, key_size) == 0;
    return found ? touch((fksdb_slice){value, size}) : 0;
}

DEFINE_LOOPS(find)

static inline uint64_t next(void *handle)
{
    const uint8_t *key = NULL;
    const uint8_t *value = NULL;
    size_t key_size = 0;
    size_t size = 0;
    return mtbl_iter_next(((table *)handle)->iterator, &key, &key_size, &value, &size) ==
                   mtbl_res_success
               ? touch((fksdb_slice){value, size})
               : 0;
}

static inline uint64_t seek(void *handle, fksdb_slice key)
{
    return mtbl_iter_seek(((table *)handle)->iterator, key.data, key.size) == mtbl_res_success
               ? next(handle)
               : 0;
}

DEFINE_LOOP(seek)

static uint64_t scan(void *handle, const queries *asked)
{
    uint64_t sum = seek(handle, asked->keys[0]);
    for (size_t i = 1; i < asked->count; i++) {
        sum += next(handle);
    }
    return sum;
}

/* An iterator cannot step back, so there is no floor. */
#define ORDERED [SEEK] = seek_independent, [SCAN] = scan

const engine mtbl_engine = {"mtbl", build_plain, open_handle, close_handle, {EXACT(find), ORDERED}};
const engine mtbl_zstd_engine = {
    "mtbl-zstd", build_compressed, open_handle, close_handle, {EXACT(find), ORDERED}};
