#include "libfksdb/writer/compress/encoder.h"

/* Left alone, zstd's high levels take hundreds of MiB for a large value. */
enum { WINDOW_BITS = 20, TABLE_BITS = 18, PIECE = 128 * 1024 };

/* zstd stores a shorter value as it is, but takes half a microsecond to say so. */
enum { LEAST_COMPRESSED = 7 };

bool fksdb_encoder_init(fksdb_encoder *encoder, int level, fksdb_slice dictionary,
                        const ZSTD_CDict *digested)
{
    ZSTD_CCtx *context = ZSTD_createCCtx();
    *encoder =
        (fksdb_encoder){.context = context, .level = level, .round_trip.dictionary = dictionary};
    if (context == NULL) {
        return false;
    }
    /* These fail only on a value out of range. */
    ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, level);
    ZSTD_CCtx_setParameter(context, ZSTD_c_windowLog, WINDOW_BITS);
    ZSTD_CCtx_setParameter(context, ZSTD_c_hashLog, TABLE_BITS);
    ZSTD_CCtx_setParameter(context, ZSTD_c_chainLog, TABLE_BITS);
    ZSTD_CCtx_setParameter(context, ZSTD_c_dictIDFlag, 0);
    ZSTD_CCtx_refCDict(context, digested);
    return fksdb_buffer_allocate(&encoder->scratch, ZSTD_compressBound(FKSDB_WHOLE_VALUE_LIMIT)) &&
           fksdb_buffer_allocate(&encoder->piece, PIECE);
}

void fksdb_encoder_free(fksdb_encoder *encoder)
{
    ZSTD_freeCCtx(encoder->context);
    fksdb_buffer_free(&encoder->scratch);
    fksdb_buffer_free(&encoder->piece);
    fksdb_round_trip_free(&encoder->round_trip);
}

/* Tells whether a frame is a true form of its value, as far as that is in doubt. */
static fksdb_status vouch(fksdb_encoder *encoder, fksdb_byte_source frame, fksdb_byte_source value,
                          bool *is_sound, fksdb_error *error)
{
    *is_sound = true;
    if (fksdb_round_trip_is_needed(encoder->level, value.range.size)) {
        return fksdb_round_trip_compare(&encoder->round_trip, frame, value, is_sound, error);
    }
    return FKSDB_OK;
}

/* Writes the tag of the compressed form if that is sound and the shorter, and else that of the raw
 * one. */
static size_t choose_tag(uint8_t *tag, fksdb_value *value, bool is_sound)
{
    size_t size = fksdb_tag_encode(tag, value->kind, value->raw_size);
    if (!is_sound || size + value->body_size > value->raw_size) {
        value->kind = FKSDB_VALUE_RAW;
        value->body_size = value->raw_size;
        size = fksdb_tag_encode(tag, FKSDB_VALUE_RAW, value->raw_size);
    }
    return size;
}

static fksdb_status compress_whole(fksdb_encoder *encoder, const fksdb_record *raw,
                                   fksdb_value *value, bool *is_sound, fksdb_error *error)
{
    size_t frame_size =
        ZSTD_compress2(encoder->context, encoder->scratch.data, encoder->scratch.size,
                       fksdb_record_value(raw), raw->value_size);
    if (ZSTD_isError(frame_size)) {
        return fksdb_fail_memory(error);
    }
    *value = fksdb_frame_strip(encoder->scratch.data, frame_size, raw->value_size);
    return vouch(encoder, (fksdb_byte_source){encoder->scratch.data, NULL, {0, frame_size}},
                 (fksdb_byte_source){fksdb_record_value(raw), NULL, {0, raw->value_size}}, is_sound,
                 error);
}

fksdb_status fksdb_encoder_pack(fksdb_encoder *encoder, const fksdb_record *raw, uint8_t *output,
                                size_t *used, fksdb_error *error)
{
    fksdb_value value = {FKSDB_VALUE_RAW, raw->value_size, fksdb_record_value(raw),
                         raw->value_size};
    bool is_sound = false;
    fksdb_status status = FKSDB_OK;
    if (raw->value_size >= LEAST_COMPRESSED) {
        status = compress_whole(encoder, raw, &value, &is_sound, error);
    }
    output += *used;
    uint8_t tag[FKSDB_TAG_MAX];
    size_t tag_size = choose_tag(tag, &value, is_sound);
    uint8_t *at = output + fksdb_head_encode(output, raw->key_size, tag_size + value.body_size);
    memcpy(at, raw->key, raw->key_size);
    at += raw->key_size;
    memcpy(at, tag, tag_size);
    at += tag_size;
    memcpy(at, value.kind == FKSDB_VALUE_RAW ? fksdb_record_value(raw) : value.body,
           value.body_size);
    *used += (size_t)(at - output) + value.body_size;
    return status;
}

static fksdb_status compress_piece(fksdb_encoder *encoder, ZSTD_inBuffer input, bool is_last,
                                   fksdb_spool *frame)
{
    fksdb_status status = FKSDB_OK;
    for (bool more = true; status == FKSDB_OK && more;) {
        ZSTD_outBuffer output = {encoder->scratch.data, PIECE, 0};
        size_t left = ZSTD_compressStream2(encoder->context, &output, &input,
                                           is_last ? ZSTD_e_end : ZSTD_e_continue);
        status = ZSTD_isError(left) ? fksdb_fail_memory(frame->build->error)
                                    : fksdb_spool_append(frame, output.dst, output.pos);
        more = is_last ? left > 0 : input.pos < input.size;
    }
    return status;
}

static fksdb_status compress_range(fksdb_encoder *encoder, const fksdb_spool *source,
                                   fksdb_range range, fksdb_spool *frame)
{
    const fksdb_context *build = frame->build;
    ZSTD_CCtx_reset(encoder->context, ZSTD_reset_session_only);
    ZSTD_CCtx_setPledgedSrcSize(encoder->context, range.size);
    fksdb_status status = FKSDB_OK;
    for (uint64_t done = 0; status == FKSDB_OK && done < range.size; done += PIECE) {
        fksdb_range piece = {range.offset + done, fksdb_min(range.size - done, PIECE)};
        status = fksdb_spool_read(source, piece, encoder->piece.data, build->error);
        if (status == FKSDB_OK) {
            ZSTD_inBuffer input = {encoder->piece.data, (size_t)piece.size, 0};
            status = compress_piece(encoder, input, done + PIECE >= range.size, frame);
        }
        if (status == FKSDB_OK) {
            status =
                fksdb_context_report(build, "compressing", piece.offset, fksdb_spool_size(source));
        }
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(frame);
    }
    return status;
}

/* The record starts with the frame's size, so the frame waits in a spool of its own. */
fksdb_status fksdb_encoder_add_large(fksdb_encoder *encoder, const fksdb_pending_record *pending,
                                     bool key_is_new, fksdb_records *output)
{
    fksdb_range raw = {pending->rest_offset - pending->loaded_size, pending->value_size};
    fksdb_spool frame;
    fksdb_status status = fksdb_spool_init(&frame, output->bytes.build);
    if (status == FKSDB_OK) {
        status = compress_range(encoder, pending->source, raw, &frame);
    }
    bool is_sound = false;
    if (status == FKSDB_OK) {
        status =
            vouch(encoder, (fksdb_byte_source){NULL, &frame, {0, fksdb_spool_size(&frame)}},
                  (fksdb_byte_source){NULL, pending->source, raw}, &is_sound, frame.build->error);
    }
    if (status == FKSDB_OK) {
        fksdb_value value = {FKSDB_VALUE_FRAME, pending->value_size, NULL,
                             (size_t)fksdb_spool_size(&frame)};
        uint8_t tag[FKSDB_MEDIUM_MAX]; /* more than it needs, or gcc doubts the copy of it */
        fksdb_pending_record tagged = *pending;
        tagged.value = tag;
        tagged.loaded_size = choose_tag(tag, &value, is_sound);
        tagged.value_size = tagged.loaded_size + value.body_size;
        tagged.source = value.kind == FKSDB_VALUE_RAW ? pending->source : &frame;
        tagged.rest_offset = value.kind == FKSDB_VALUE_RAW ? raw.offset : 0;
        status = fksdb_records_add(output, &tagged, key_is_new);
    }
    fksdb_spool_free(&frame);
    return status;
}
