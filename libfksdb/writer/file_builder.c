#include "libfksdb/writer/file_builder.h"

#include "libfksdb/os/output.h"
#include "libfksdb/writer/compress/compress.h"
#include "libfksdb/writer/index/index.h"
#include "libfksdb/writer/sections/finalize.h"

fksdb_status fksdb_table_init(fksdb_table *table, const fksdb_job *job)
{
    *table = (fksdb_table){.job = job};
    return fksdb_records_init(&table->records, job);
}

void fksdb_table_free(fksdb_table *table)
{
    fksdb_records_free(&table->records);
}

fksdb_status fksdb_table_add(fksdb_table *table, const fksdb_item *item, bool key_is_new)
{
    fksdb_header *header = &table->header;
    header->key_count += key_is_new;
    header->record_count++;
    header->key_bytes += item->key_size;
    header->max_key_size = (uint32_t)fksdb_max(header->max_key_size, item->key_size);
    if (FKSDB_UNLIKELY(header->key_count > FKSDB_KEY_COUNT_LIMIT ||
                       fksdb_spool_size(&table->records.bytes) > FKSDB_FILE_LIMIT)) {
        return FKSDB_FAIL(
            table->job->error, FKSDB_TOO_LARGE, table->job->path,
            "a file holds at most 4294967295 keys and 256 TiB; build a set of shards");
    }
    return fksdb_records_add(&table->records, item);
}

static fksdb_status write_sections(fksdb_table *table, fksdb_records *records,
                                   const fksdb_dictionary *dictionary, int descriptor)
{
    const fksdb_job *job = table->job;
    fksdb_header *header = &table->header;
    header->stored_value_bytes = records->value_bytes;
    header->sections[FKSDB_RECORDS].size = fksdb_spool_size(&records->bytes);
    header->sections[FKSDB_DICTIONARY].size = dictionary->size;
    fksdb_status status = fksdb_index_write(job, &records->bytes, header, descriptor);
    if (status == FKSDB_OK) {
        fksdb_range place = header->sections[FKSDB_SPARSE_INDEX];
        status = fksdb_spool_copy(&records->sparse_index, (fksdb_range){0, place.size}, descriptor,
                                  place.offset, job->error);
    }
    if (status == FKSDB_OK) {
        int failure = fksdb_os_write(descriptor, dictionary->buffer.data, dictionary->size,
                                     header->sections[FKSDB_DICTIONARY].offset);
        status = fksdb_system_status(job->error, failure, job->path, "write");
    }
    return status != FKSDB_OK ? status : fksdb_seal(job, &records->bytes, header, descriptor);
}

/* Keeps the raw records unless the tagged ones and their dictionary are smaller. So compression
 * never makes a file larger, not even by widening its slots. */
static fksdb_status write_compressed(fksdb_table *table, int descriptor)
{
    const fksdb_job *job = table->job;
    fksdb_records tagged = {0};
    fksdb_dictionary dictionary;
    table->header.flags = FKSDB_FLAG_COMPRESSED;
    fksdb_status status =
        fksdb_dictionary_train(&dictionary, job, &table->records, table->header.record_count);
    if (status == FKSDB_OK) {
        status = fksdb_records_init(&tagged, job);
    }
    if (status == FKSDB_OK) {
        status = fksdb_compress(job, &table->records, &dictionary, &tagged);
    }
    if (status == FKSDB_OK) {
        bool pays = fksdb_spool_size(&tagged.bytes) + dictionary.size <
                    fksdb_spool_size(&table->records.bytes);
        table->header.flags |= pays ? FKSDB_FLAG_TAGGED : 0;
        dictionary.size = pays ? dictionary.size : 0;
        fksdb_records_free(pays ? &table->records : &tagged);
        status = write_sections(table, pays ? &tagged : &table->records, &dictionary, descriptor);
    }
    fksdb_records_free(&tagged);
    fksdb_buffer_free(&dictionary.buffer);
    return status;
}

fksdb_status fksdb_table_write(fksdb_table *table, int descriptor)
{
    fksdb_status status = fksdb_records_finish(&table->records);
    if (status != FKSDB_OK) {
        return status;
    }
    table->header.value_bytes = table->records.value_bytes;
    return table->job->compression_level > 0
               ? write_compressed(table, descriptor)
               : write_sections(table, &table->records, &(fksdb_dictionary){0}, descriptor);
}
