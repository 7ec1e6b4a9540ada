/* mtbl, plain and with zstd, at its default block size and without checksum verification. */
#include "engine.h"
#include "support.h"

#include <mtbl.h>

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
    struct mtbl_reader *reader = mtbl_reader_init(path, options);
    require(reader != NULL, "open an mtbl file");
    mtbl_reader_options_destroy(&options);
    return reader;
}

static void close_handle(void *handle)
{
    struct mtbl_reader *reader = handle;
    mtbl_reader_destroy(&reader);
}

static inline uint64_t find(void *handle, fksdb_slice key)
{
    struct mtbl_iter *found = mtbl_source_get(mtbl_reader_source(handle), key.data, key.size);
    const uint8_t *stored_key = NULL;
    const uint8_t *value = NULL;
    size_t key_size = 0;
    size_t size = 0;
    uint64_t sum = mtbl_iter_next(found, &stored_key, &key_size, &value, &size) == mtbl_res_success
                       ? touch((fksdb_slice){value, size})
                       : 0;
    mtbl_iter_destroy(&found);
    return sum;
}

DEFINE_LOOPS(find)

const engine mtbl_engine = {"mtbl",           build_plain,  open_handle, close_handle,
                            find_independent, find_chained, NULL,        false};
const engine mtbl_zstd_engine = {"mtbl-zstd",      build_compressed, open_handle, close_handle,
                                 find_independent, find_chained,     NULL,        false};
