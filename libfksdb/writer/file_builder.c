#include "libfksdb/writer/file_builder.h"

#include "format/page_index.h"
#include "format/value.h"
#include "libfksdb/writer/index/index.h"
#include "libfksdb/writer/layout/layout.h"
#include "libfksdb/writer/sections/network_index.h"
#include "libfksdb/writer/sections/page_index.h"

#ifndef FKSDB_NO_ZSTD
#include "libfksdb/writer/compress/compress.h"
#include "libfksdb/writer/compress/tagger.h"
#endif

/* A reader gets through so few bytes of records at once, and the positions and the page index would
 * be a larger share of the file. */
enum { FEW_RECORD_BYTES = 65536 };

enum { TAGGER_BYTES = 16 << 20 };

fksdb_status fksdb_file_builder_init(fksdb_file_builder *builder, const fksdb_context *build,
                                     uint64_t memory)
{
    *builder = (fksdb_file_builder){
        .build = build, .hash_memory = memory, .compresses_last = build->compression_level > 0};
    builder->header.flags = build->layout->flags;
    if (build->compression_level != FKSDB_DEFAULT_LEVEL) {
        builder->header.compression_level = (uint32_t)build->compression_level;
    }
    return fksdb_records_init(&builder->records, build);
}

/* With room for a forecast that is a little low, and for the checksums of its blocks. */
static uint64_t memory_to_keep(fksdb_forecast forecast)
{
    return forecast.size + forecast.size / 64 + FKSDB_LARGEST_BLOCK;
}

uint64_t fksdb_forecast_memory(const fksdb_context *build, fksdb_forecast forecast)
{
    uint64_t work =
        fksdb_max(fksdb_index_memory(forecast.count), fksdb_context_compression_memory(build));
    return (memory_to_keep(forecast) + work) / 3 * 4;
}

fksdb_status fksdb_file_builder_init_for(fksdb_file_builder *builder, fksdb_context *build,
                                         uint64_t held, fksdb_forecast forecast)
{
    uint64_t kept = 0;
    if (fksdb_forecast_memory(build, forecast) + held / 3 * 4 <= build->memory) {
        kept = memory_to_keep(forecast);
        build->memory -= kept / 3 * 4;
    }
    uint64_t memory = fksdb_context_share(build) - fksdb_min(fksdb_context_share(build), held);
    if (!fksdb_index_can_hash_early(build, forecast.count)) {
        memory = 0;
    }
    fksdb_status status = fksdb_file_builder_init(builder, build, memory);
    if (status == FKSDB_OK) {
        fksdb_spool_keep(&builder->records.bytes, kept);
    }
    return status;
}

void fksdb_file_builder_yield_memory(fksdb_file_builder *builder)
{
    fksdb_key_hashes_free(&builder->hashes);
    builder->hash_memory = 0;
}

void fksdb_file_builder_free(fksdb_file_builder *builder)
{
    fksdb_file_builder_yield_memory(builder);
    fksdb_records_free(&builder->records);
#ifndef FKSDB_NO_ZSTD
    fksdb_tagger_free(&builder->tagger);
#endif
}

void fksdb_file_builder_inherit(fksdb_file_builder *builder, uint32_t flags, fksdb_slice dictionary)
{
    builder->header.flags = flags;
    builder->dictionary = dictionary;
    builder->compresses_last = false;
    if ((flags & FKSDB_FLAG_TAGGED) != 0) {
        builder->hash_memory -= fksdb_min(builder->hash_memory, TAGGER_BYTES);
    }
}

static fksdb_status fail_past_limits(const fksdb_context *build)
{
    return FKSDB_FAIL(build->error, FKSDB_TOO_LARGE, build->path,
                      "a file holds at most 4294967295 keys and 256 TiB; build a set of shards");
}

FKSDB_INLINE fksdb_status count_record(fksdb_file_builder *builder,
                                       const fksdb_pending_record *pending, size_t raw_size,
                                       bool key_is_new)
{
    fksdb_header *header = &builder->header;
    uint64_t offset = fksdb_spool_size(&builder->records.bytes);
    header->key_count += key_is_new;
    header->record_count++;
    header->key_bytes += pending->key_size;
    header->value_bytes += raw_size;
    header->max_key_size = (uint32_t)fksdb_max(header->max_key_size, pending->key_size);
    if (FKSDB_UNLIKELY(header->key_count > FKSDB_KEY_COUNT_LIMIT || offset > FKSDB_FILE_LIMIT)) {
        return fail_past_limits(builder->build);
    }
    /* Records that fit in one buffer are hashed in the end, for less than setting out partitions
     * costs. */
    if (FKSDB_UNLIKELY(builder->hash_memory != 0) &&
        offset + FKSDB_HEAD_MAX + pending->key_size + FKSDB_TAG_MAX + pending->value_size >=
            builder->records.bytes.capacity) {
        if (!builder->compresses_last && builder->hash_memory >= FKSDB_EARLY_HASHES_FLOOR) {
            builder->hashes =
                fksdb_index_hash_early(&builder->records.bytes, header, builder->hash_memory);
        }
        builder->hash_memory = 0;
    }
    return FKSDB_OK;
}

fksdb_status fksdb_file_builder_add_stored(fksdb_file_builder *builder,
                                           const fksdb_pending_record *pending, size_t raw_size,
                                           bool key_is_new)
{
    fksdb_status status = count_record(builder, pending, raw_size, key_is_new);
    return status == FKSDB_OK
               ? builder->build->layout->append(&builder->records, pending, key_is_new)
               : status;
}

fksdb_status fksdb_file_builder_add(fksdb_file_builder *builder,
                                    const fksdb_pending_record *pending, bool key_is_new)
{
    fksdb_status status = count_record(builder, pending, pending->value_size, key_is_new);
    if (FKSDB_UNLIKELY(status != FKSDB_OK)) {
        return status;
    }
#ifndef FKSDB_NO_ZSTD
    if (FKSDB_UNLIKELY((builder->header.flags & FKSDB_FLAG_TAGGED) != 0)) {
        return fksdb_tagger_add(&builder->tagger, builder->dictionary, pending, key_is_new,
                                &builder->records);
    }
#endif
    return builder->build->layout->append(&builder->records, pending, key_is_new);
}

/* Writes the records, and makes the page index of them if the header has room for one. */
static fksdb_status write_records(fksdb_output *output, fksdb_header *header, fksdb_spool *records,
                                  fksdb_page_indexer **tree)
{
    if (header->sections[FKSDB_PAGE_INDEX].size == 0) {
        return fksdb_output_add_spool(output, records, NULL, NULL);
    }
    *tree = fksdb_page_indexer_create(output->build, header->sections[FKSDB_RECORDS]);
    if (*tree == NULL) {
        return fksdb_fail_memory(output->build->error);
    }
    return fksdb_output_add_spool(output, records, fksdb_page_indexer_feed, *tree);
}

static fksdb_status write_page_index(fksdb_output *output, fksdb_header *header,
                                     fksdb_page_indexer *tree)
{
    fksdb_spool *section = NULL;
    fksdb_status status = fksdb_page_indexer_finish(tree, output->build, &section);
    if (status != FKSDB_OK) {
        return status;
    }
    header->sections[FKSDB_PAGE_INDEX].size = fksdb_spool_size(section);
    fksdb_header_lay_out(header);
    return fksdb_output_add_spool(output, section, NULL, NULL);
}

/* Writes all from the slots to the end of the page index. */
static fksdb_status write_behind_slots(fksdb_output *output, fksdb_header *header,
                                       fksdb_records *records, fksdb_spool bases[2],
                                       fksdb_slice dictionary)
{
    static const uint8_t padding[FKSDB_RECORDS_ALIGNMENT];
    fksdb_page_indexer *tree = NULL;
    fksdb_spool *tables[] = {&bases[0], &bases[1], &records->sparse_index};
    fksdb_status status = fksdb_output_add(
        output, padding, (size_t)(header->sections[FKSDB_RECORDS].offset - output->position));
    if (status == FKSDB_OK) {
        status = write_records(output, header, &records->bytes, &tree);
    }
    for (size_t i = 0; status == FKSDB_OK && i < sizeof tables / sizeof(fksdb_spool *); i++) {
        status = fksdb_output_add_spool(output, tables[i], NULL, NULL);
    }
    if (status == FKSDB_OK) {
        status = fksdb_output_add(output, dictionary.data, dictionary.size);
    }
    if (status == FKSDB_OK && header->sections[FKSDB_POSITIONS].size > 0) {
        status = fksdb_output_add_spool(output, &records->positions, NULL, NULL);
    }
    if (status == FKSDB_OK && tree != NULL) {
        status = write_page_index(output, header, tree);
    }
    fksdb_page_indexer_free(tree);
    return status;
}

/* A shard has too few of the networks for an index of them to tell anything. */
static fksdb_status index_networks(fksdb_file_builder *builder, fksdb_records *records,
                                   fksdb_spool *section)
{
    fksdb_header *header = &builder->header;
    header->has_networks = builder->build->has_networks;
    if (!header->has_networks || header->shard_count > 0 ||
        !fksdb_layout_of(header->flags)->has_key_order) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_network_index_make(&records->bytes, builder->build, section);
    header->sections[FKSDB_NETWORK_INDEX].size = fksdb_spool_size(section);
    return status;
}

static fksdb_status write_sections(fksdb_file_builder *builder, fksdb_records *records,
                                   fksdb_slice dictionary, int descriptor)
{
    fksdb_header *header = &builder->header;
    fksdb_range *sections = header->sections;
    fksdb_output output = {.build = builder->build, .descriptor = descriptor};
    fksdb_spool bases[2] = {{0}};
    fksdb_spool networks = {0};
    header->stored_value_bytes = records->value_bytes;
    sections[FKSDB_RECORDS].size = fksdb_spool_size(&records->bytes);
    sections[FKSDB_DICTIONARY].size = dictionary.size;
    if (sections[FKSDB_RECORDS].size > FEW_RECORD_BYTES &&
        fksdb_layout_of(header->flags)->has_key_order) {
        sections[FKSDB_POSITIONS].size = fksdb_spool_size(&records->positions);
        sections[FKSDB_PAGE_INDEX].size = FKSDB_LEAST_PAGE_INDEX; /* until it is known */
    }
    sections[FKSDB_METADATA].size = builder->build->metadata.size;
    fksdb_status status = index_networks(builder, records, &networks);
    if (status == FKSDB_OK) {
        status = fksdb_index_write(&records->bytes, &builder->hashes, header, &output, bases);
    }
    if (status == FKSDB_OK) {
        status = write_behind_slots(&output, header, records, bases, dictionary);
    }
    if (status == FKSDB_OK && sections[FKSDB_NETWORK_INDEX].size > 0) {
        status = fksdb_output_add_spool(&output, &networks, NULL, NULL);
    }
    if (status == FKSDB_OK) {
        status =
            fksdb_output_add(&output, output.build->metadata.data, output.build->metadata.size);
    }
    if (status == FKSDB_OK && fksdb_file_size(header) > FKSDB_FILE_LIMIT) {
        status = fail_past_limits(builder->build);
    }
    if (status == FKSDB_OK) {
        status = fksdb_output_finalize(&output, header);
    }
    fksdb_spool_free(&bases[0]);
    fksdb_spool_free(&bases[1]);
    fksdb_spool_free(&networks);
    fksdb_output_free(&output);
    return status;
}

#ifndef FKSDB_NO_ZSTD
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
    if (status == FKSDB_OK && fksdb_spool_size(&tagged.bytes) + dictionary.size <
                                  fksdb_spool_size(&builder->records.bytes)) {
        builder->header.flags |= FKSDB_FLAG_TAGGED;
        fksdb_records_free(&builder->records);
        status = write_sections(builder, &tagged,
                                (fksdb_slice){dictionary.buffer.data, dictionary.size}, descriptor);
    } else if (status == FKSDB_OK) {
        fksdb_records_free(&tagged);
        status = write_sections(builder, &builder->records, (fksdb_slice){NULL, 0}, descriptor);
    }
    fksdb_records_free(&tagged);
    fksdb_buffer_free(&dictionary.buffer);
    return status;
}
#endif

fksdb_status fksdb_file_builder_write(fksdb_file_builder *builder, int descriptor)
{
    fksdb_status status = fksdb_records_finish(&builder->records);
    if (status != FKSDB_OK) {
        return status;
    }
#ifndef FKSDB_NO_ZSTD
    fksdb_tagger_free(&builder->tagger);
    if (builder->compresses_last) {
        return write_compressed(builder, descriptor);
    }
#endif
    return write_sections(builder, &builder->records, builder->dictionary, descriptor);
}
