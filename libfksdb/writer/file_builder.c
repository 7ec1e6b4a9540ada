#include "libfksdb/writer/file_builder.h"

#include "libfksdb/os/output.h"
#include "libfksdb/writer/compress/compress.h"
#include "libfksdb/writer/index/index.h"
#include "libfksdb/writer/sections/finalize.h"

fksdb_status fksdb_file_builder_init(fksdb_file_builder *builder, const fksdb_context *build)
{
    *builder = (fksdb_file_builder){.build = build};
    return fksdb_records_init(&builder->records, build);
}

void fksdb_file_builder_free(fksdb_file_builder *builder)
{
    fksdb_records_free(&builder->records);
}

fksdb_status fksdb_file_builder_add(fksdb_file_builder *builder,
                                    const fksdb_pending_record *pending, bool key_is_new)
{
    fksdb_header *header = &builder->header;
    header->key_count += key_is_new;
    header->record_count++;
    header->key_bytes += pending->key_size;
    header->max_key_size = (uint32_t)fksdb_max(header->max_key_size, pending->key_size);
    if (FKSDB_UNLIKELY(header->key_count > FKSDB_KEY_COUNT_LIMIT ||
                       fksdb_spool_size(&builder->records.bytes) > FKSDB_FILE_LIMIT)) {
        return FKSDB_FAIL(
            builder->build->error, FKSDB_TOO_LARGE, builder->build->path,
            "a file holds at most 4294967295 keys and 256 TiB; build a set of shards");
    }
    return fksdb_records_add(&builder->records, pending);
}

static fksdb_status write_sections(fksdb_file_builder *builder, fksdb_records *records,
                                   const fksdb_dictionary *dictionary, int descriptor)
{
    const fksdb_context *build = builder->build;
    fksdb_header *header = &builder->header;
    header->stored_value_bytes = records->value_bytes;
    header->sections[FKSDB_RECORDS].size = fksdb_spool_size(&records->bytes);
    header->sections[FKSDB_DICTIONARY].size = dictionary->size;
    fksdb_status status = fksdb_index_write(build, &records->bytes, header, descriptor);
    if (status == FKSDB_OK) {
        fksdb_range place = header->sections[FKSDB_SPARSE_INDEX];
        status = fksdb_spool_copy(&records->sparse_index, (fksdb_range){0, place.size}, descriptor,
                                  place.offset, build->error);
    }
    if (status == FKSDB_OK) {
        int failure = fksdb_os_write(descriptor, dictionary->buffer.data, dictionary->size,
                                     header->sections[FKSDB_DICTIONARY].offset);
        status = fksdb_system_status(build->error, failure, build->path, "write");
    }
    if (status == FKSDB_OK) {
        status = fksdb_finalize(build, &records->bytes, header, descriptor);
    }
    return status;
}

/* Keeps the raw records unless the tagged ones and their dictionary are smaller. So compression
 * never makes a file larger, not even by widening its slots. */
static fksdb_status write_compressed(fksdb_file_builder *builder, int descriptor)
{
    const fksdb_context *build = builder->build;
    fksdb_records tagged = {0};
    fksdb_dictionary dictionary;
    builder->header.flags = FKSDB_FLAG_COMPRESSED;
    fksdb_status status =
        fksdb_dictionary_train(&dictionary, build, &builder->records, builder->header.record_count);
    if (status == FKSDB_OK) {
        status = fksdb_records_init(&tagged, build);
    }
    if (status == FKSDB_OK) {
        status = fksdb_compress(build, &builder->records, &dictionary, &tagged);
    }
    if (status == FKSDB_OK) {
        bool pays = fksdb_spool_size(&tagged.bytes) + dictionary.size <
                    fksdb_spool_size(&builder->records.bytes);
        builder->header.flags |= pays ? FKSDB_FLAG_TAGGED : 0;
        dictionary.size = pays ? dictionary.size : 0;
        fksdb_records_free(pays ? &builder->records : &tagged);
        status =
            write_sections(builder, pays ? &tagged : &builder->records, &dictionary, descriptor);
    }
    fksdb_records_free(&tagged);
    fksdb_buffer_free(&dictionary.buffer);
    return status;
}

fksdb_status fksdb_file_builder_write(fksdb_file_builder *builder, int descriptor)
{
    fksdb_status status = fksdb_records_finish(&builder->records);
    if (status != FKSDB_OK) {
        return status;
    }
    builder->header.value_bytes = builder->records.value_bytes;
    return builder->build->compression_level > 0
               ? write_compressed(builder, descriptor)
               : write_sections(builder, &builder->records, &(fksdb_dictionary){0}, descriptor);
}
