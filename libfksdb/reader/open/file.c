#include "libfksdb/reader/open/file.h"

#include "libfksdb/common/checksum.h"
#include "libfksdb/reader/lookup/by_page.h"
#include "libfksdb/reader/lookup/route.h"

#include <errno.h>

static void derive_index(fksdb_file *file)
{
    const fksdb_header *header = &file->header;
    fksdb_index *index = &file->index;
    fksdb_sizes sizes = fksdb_header_sizes(header);
    index->key_count = header->key_count;
    index->slot_count = header->slot_count;
    index->slot_width = sizes.slot_width;
    index->slot_mask = fksdb_slot_mask(sizes.slot_width);
    index->records_size = header->sections[FKSDB_RECORDS].size;
    index->record_bases = fksdb_base_offset(header->key_count + FKSDB_GROUP_BUCKETS - 1);
    index->shape = sizes.shape;
    index->stride_count = sizes.stride_count;
    fksdb_hasher_init(&index->hasher, header->seed, file->pads, header->max_key_size);
}

fksdb_status fksdb_file_create(const uint8_t *start, uint64_t size, const char *path,
                               const fksdb_options *options, fksdb_file **file)
{
    fksdb_header header;
    fksdb_verdict verdict = fksdb_header_decode(start, size, fksdb_checksum, &header);
    *file = NULL;
    if (!FKSDB_HAS_ZSTD && verdict.kind == FKSDB_ACCEPTED &&
        (header.flags & FKSDB_FLAG_COMPRESSED) != 0) {
        verdict = fksdb_verdict_make(
            FKSDB_NEWER,
            "the file is compressed, and this program was built without zstd (FKSDB_NO_ZSTD)");
    }
    if (verdict.kind != FKSDB_ACCEPTED) {
        return fksdb_verdict_status(&verdict, path, options->error);
    }
    fksdb_file *made = fksdb_handle_create(sizeof *made, header.max_key_size, path, options);
    if (made == NULL) {
        return fksdb_fail_memory(options->error);
    }
    made->header = header;
    made->handle.flags = header.flags;
    made->handle.is_compressed = fksdb_has_flag(made, FKSDB_FLAG_COMPRESSED);
    made->handle.has_networks = header.has_networks;
    derive_index(made);
    *file = made;
    return FKSDB_OK;
}

fksdb_status fksdb_file_adopt(fksdb_mapping *mapping, const char *path,
                              const fksdb_options *options, fksdb_file **file)
{
    fksdb_file *made = NULL;
    fksdb_status status = fksdb_file_create(mapping->data, mapping->size, path, options, &made);
    *file = NULL;
    if (made == NULL || !fksdb_buffer_allocate(&made->sound_chunks,
                                               fksdb_units(fksdb_chunk_count(&made->header), 8))) {
        fksdb_mapping_free(mapping);
        fksdb_file_close(made);
        return status != FKSDB_OK ? status : fksdb_fail_memory(options->error);
    }
    made->mapping = *mapping;
    made->handle.inode = mapping->inode;
    for (size_t i = 0; i < FKSDB_SECTION_KINDS; i++) {
        made->index.sections[i] = mapping->data + made->header.sections[i].offset;
    }
    fksdb_get_choose_paths(made);
    *file = made;
    return FKSDB_OK;
}

fksdb_status fksdb_file_load(int descriptor, const char *path, const fksdb_options *options,
                             fksdb_file **file)
{
    fksdb_mapping mapping;
    bool copy = (options->flags & FKSDB_OPEN_COPY) != 0;
    fksdb_status status = fksdb_mapping_load(&mapping, descriptor, copy, path, options->error);
    if (status != FKSDB_OK) {
        fksdb_mapping_free(&mapping);
        *file = NULL;
        return status;
    }
    return fksdb_file_adopt(&mapping, path, options, file);
}

fksdb_status fksdb_file_load_dictionary(fksdb_file *file, fksdb_source *source)
{
    fksdb_extent extent = {FKSDB_DICTIONARY, 0, file->header.sections[FKSDB_DICTIONARY].size};
    const uint8_t *bytes = NULL;
    if (extent.size == 0) {
        return FKSDB_OK;
    }
    fksdb_source_request(source, extent);
    fksdb_status status = fksdb_source_read(source, extent, &bytes);
    if (status != FKSDB_OK) {
        return status;
    }
    /* zstd gives NULL for a bad dictionary and for a failed malloc alike. */
    errno = 0;
    file->dictionary = fksdb_zstd_dictionary_create(bytes, (size_t)extent.size);
    if (file->dictionary == NULL && errno != ENOMEM) {
        return fksdb_source_fail(source, extent, "zstd refuses the dictionary");
    }
    return file->dictionary != NULL ? FKSDB_OK : FKSDB_NO_MEMORY;
}

/* To a lookup, the index is everything before the records, and the group bases. */
static int warm(const fksdb_file *file, uint64_t flags)
{
    const fksdb_range *sections = file->header.sections;
    int failure = 0;
    if ((flags & (FKSDB_OPEN_PREFAULT_ALL | FKSDB_OPEN_LOCK_ALL)) != 0) {
        failure = fksdb_mapping_warm(&file->mapping, (fksdb_range){0, file->mapping.size},
                                     (flags & FKSDB_OPEN_LOCK_ALL) != 0);
    }
    if ((flags & (FKSDB_OPEN_PREFAULT_INDEX | FKSDB_OPEN_LOCK_INDEX)) != 0) {
        fksdb_range index[] = {{0, sections[FKSDB_RECORDS].offset}, sections[FKSDB_GROUPS]};
        for (size_t i = 0; failure == 0 && i < 2; i++) {
            failure =
                fksdb_mapping_warm(&file->mapping, index[i], (flags & FKSDB_OPEN_LOCK_INDEX) != 0);
        }
    }
    return failure;
}

static bool should_find_by_page(const fksdb_file *file, uint64_t flags)
{
    const uint64_t holding = FKSDB_OPEN_PREFAULT_INDEX | FKSDB_OPEN_PREFAULT_ALL |
                             FKSDB_OPEN_LOCK_INDEX | FKSDB_OPEN_LOCK_ALL;
    fksdb_range index = {0, file->header.sections[FKSDB_RECORDS].offset};
    return file->handle.reads_on_demand && (flags & holding) == 0 && fksdb_can_find_by_page(file) &&
           !fksdb_mapping_is_cached(&file->mapping, index);
}

fksdb_status fksdb_file_prepare(fksdb_file *file, const fksdb_options *options)
{
    fksdb_source source = fksdb_source_of(file, FKSDB_VERIFY_ALL);
    fksdb_status status = FKSDB_OK;
    file->mapping.is_one_pass = (options->flags & FKSDB_OPEN_ONE_PASS) != 0;
    if ((options->flags & FKSDB_OPEN_VERIFY) != 0) {
        fksdb_mapping_advise_all(&file->mapping, FKSDB_SEQUENTIAL);
        status = fksdb_file_verify(file, &source.damage);
        fksdb_mapping_advise_all(&file->mapping, FKSDB_RANDOM);
    }
    if (status == FKSDB_OK) {
        status = fksdb_file_load_dictionary(file, &source);
    }
    if (file->mapping.is_one_pass) {
        fksdb_mapping_advise_all(&file->mapping, FKSDB_DONE);
    }
    if (status != FKSDB_OK) {
        return fksdb_source_explain(&source, status, options->error);
    }
    file->mapping.is_locked = (options->flags & (FKSDB_OPEN_LOCK_INDEX | FKSDB_OPEN_LOCK_ALL)) != 0;
    file->handle.finds_by_page = should_find_by_page(file, options->flags);
    int failure = warm(file, options->flags);
    if (!file->handle.reads_on_demand) {
        fksdb_mapping_advise_all(&file->mapping, FKSDB_NORMAL);
        fksdb_mapping_advise_all(&file->mapping, FKSDB_IN_HUGE_PAGES);
    }
    return fksdb_system_status(options->error, failure, file->handle.path,
                               "lock it in memory (see ulimit -l)");
}
