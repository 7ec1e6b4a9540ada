/* One file, made from records that come in order. */
#ifndef FKSDB_WRITER_FILE_BUILDER_H
#define FKSDB_WRITER_FILE_BUILDER_H

#include "libfksdb/writer/index/key_hashes.h"
#include "libfksdb/writer/sections/records.h"

/* All zeroes may be freed. It must not move while it is in use. */
typedef struct {
    const fksdb_context *build;
    fksdb_header header;
    fksdb_records records;
    fksdb_key_hashes *hashes; /* if the keys are being hashed as they arrive */
    uint64_t hash_memory;     /* what that may take; 0 if it has started, or is not to */
    bool compresses_last;     /* which moves the records, so their keys cannot be hashed early */
    fksdb_slice dictionary;   /* that it has inherited */
    struct fksdb_tagger *tagger;
} fksdb_file_builder;

/* Until it is written, the builder takes no more than this memory, beside its spools. */
fksdb_status fksdb_file_builder_init(fksdb_file_builder *builder, const fksdb_context *build,
                                     uint64_t memory);

/* About how many records are to come, and their size. */
typedef struct {
    uint64_t count, size;
} fksdb_forecast;

/* The memory with which such a file is built without a temporary copy of its records. */
uint64_t fksdb_forecast_memory(const fksdb_context *build, fksdb_forecast forecast);

/* For records from a merge, which holds so much of the context's share until they are all added.
 * If the builder keeps them in memory, it takes that out of the context. */
fksdb_status fksdb_file_builder_init_for(fksdb_file_builder *builder, fksdb_context *build,
                                         uint64_t held, fksdb_forecast forecast);

void fksdb_file_builder_free(fksdb_file_builder *builder);

/* Gives that memory back. */
void fksdb_file_builder_yield_memory(fksdb_file_builder *builder);

/* The key comes after the last one in the order of the layout if it is new, and else is equal to
 * it. */
fksdb_status fksdb_file_builder_add(fksdb_file_builder *builder,
                                    const fksdb_pending_record *pending, bool key_is_new);

/* Before any record is added: the file is to store its values as one with these flags and this
 * dictionary does. The dictionary is borrowed. */
void fksdb_file_builder_inherit(fksdb_file_builder *builder, uint32_t flags,
                                fksdb_slice dictionary);

/* As fksdb_file_builder_add, for a value as that file stores it, which stands for so many bytes. */
fksdb_status fksdb_file_builder_add_stored(fksdb_file_builder *builder,
                                           const fksdb_pending_record *pending, size_t raw_size,
                                           bool key_is_new);

/* Writes the whole file to an empty descriptor, and completes builder->header. */
fksdb_status fksdb_file_builder_write(fksdb_file_builder *builder, int descriptor);

#endif
