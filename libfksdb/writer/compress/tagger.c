#include "libfksdb/writer/compress/tagger.h"

#include "libfksdb/writer/compress/dictionary.h"
#include "libfksdb/writer/compress/encoder.h"

#include <stdlib.h>

enum {
    LARGEST_TAGGED = FKSDB_HEAD_MAX + FKSDB_KEY_LIMIT + FKSDB_TAG_MAX + FKSDB_WHOLE_VALUE_LIMIT
};

struct fksdb_tagger {
    ZSTD_CDict *digested;
    fksdb_encoder encoder;
    fksdb_buffer raw, tagged; /* one record each */
};

static bool make_tagger(fksdb_tagger **tagger, fksdb_slice dictionary, int level)
{
    fksdb_tagger *made = *tagger = calloc(1, sizeof *made);
    if (made != NULL && dictionary.size > 0) {
        made->digested = fksdb_dictionary_digest(dictionary, level);
    }
    return made != NULL && (dictionary.size == 0 || made->digested != NULL) &&
           fksdb_encoder_init(&made->encoder, level, dictionary, made->digested) &&
           fksdb_buffer_allocate(&made->raw, LARGEST_TAGGED) &&
           fksdb_buffer_allocate(&made->tagged, LARGEST_TAGGED);
}

void fksdb_tagger_free(fksdb_tagger **tagger)
{
    fksdb_tagger *made = *tagger;
    if (made != NULL) {
        fksdb_encoder_free(&made->encoder);
        ZSTD_freeCDict(made->digested);
        fksdb_buffer_free(&made->raw);
        fksdb_buffer_free(&made->tagged);
        free(made);
    }
    *tagger = NULL;
}

static fksdb_status tag_whole(fksdb_tagger *tagger, const fksdb_pending_record *pending,
                              fksdb_record *record, fksdb_error *error)
{
    uint8_t *value = fksdb_bytes_copy(tagger->raw.data, pending->key, pending->key_size);
    uint8_t *rest = fksdb_bytes_copy(value, pending->value, pending->loaded_size);
    fksdb_range unloaded = {pending->rest_offset, pending->value_size - pending->loaded_size};
    fksdb_status status =
        unloaded.size > 0 ? fksdb_spool_read(pending->source, unloaded, rest, error) : FKSDB_OK;
    size_t size = 0;
    *record = (fksdb_record){
        .key = tagger->raw.data, .key_size = pending->key_size, .value_size = pending->value_size};
    if (status == FKSDB_OK) {
        status = fksdb_encoder_pack(&tagger->encoder, record, tagger->tagged.data, &size, error);
    }
    if (status == FKSDB_OK) {
        (void)fksdb_record_decode(tagger->tagged.data, size, 0, record);
    }
    return status;
}

fksdb_status fksdb_tagger_add(fksdb_tagger **tagger, fksdb_slice dictionary,
                              const fksdb_pending_record *pending, bool key_is_new,
                              fksdb_records *output)
{
    const fksdb_context *build = output->bytes.build;
    if (*tagger == NULL && !make_tagger(tagger, dictionary, build->compression_level)) {
        return fksdb_fail_memory(build->error);
    }
    if (pending->value_size > FKSDB_WHOLE_VALUE_LIMIT) {
        return fksdb_encoder_add_large(&(*tagger)->encoder, pending, key_is_new, output);
    }
    fksdb_record record;
    fksdb_status status = tag_whole(*tagger, pending, &record, build->error);
    if (status != FKSDB_OK) {
        return status;
    }
    fksdb_pending_record tagged = fksdb_pending_of(&record);
    return fksdb_records_add(output, &tagged, key_is_new);
}
