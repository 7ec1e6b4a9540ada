#include "tools/text/unpack.h"

#include "tools/text/report.h"

#include <stdlib.h>
#include <zlib.h>
#include <zstd.h>

typedef struct unpacker unpacker;

/* Decodes what it can of the unread bytes. Returns NULL, or the cause of a failure. */
typedef const char *unpack_step(unpacker *self, stream *packed, ZSTD_outBuffer *output);

struct unpacker {
    const char *kind;
    unpack_step *step;
    bool is_between_frames; /* the only place where the input may end */
    z_stream gzip;
    ZSTD_DCtx *zstd;
};

static const char *step_gzip(unpacker *self, stream *packed, ZSTD_outBuffer *output)
{
    z_stream *gzip = &self->gzip;

    if (self->is_between_frames) {
        (void)inflateReset(gzip);
    }
    gzip->next_in = (Bytef *)stream_unread(packed);
    gzip->avail_in = (uInt)stream_size(packed);
    gzip->next_out = output->dst;
    gzip->avail_out = (uInt)output->size;
    int result = inflate(gzip, Z_NO_FLUSH);
    packed->start = packed->end - gzip->avail_in;
    output->pos = output->size - gzip->avail_out;
    self->is_between_frames = result == Z_STREAM_END;
    if (result == Z_OK || result == Z_STREAM_END || result == Z_BUF_ERROR) {
        return NULL;
    }
    return gzip->msg != NULL ? gzip->msg : zError(result);
}

static const char *step_zstd(unpacker *self, stream *packed, ZSTD_outBuffer *output)
{
    ZSTD_inBuffer input = {packed->data, packed->end, packed->start};
    size_t result = ZSTD_decompressStream(self->zstd, output, &input);

    packed->start = input.pos;
    self->is_between_frames = result == 0;
    return ZSTD_isError(result) ? ZSTD_getErrorName(result) : NULL;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): it is written through the buffer */
static ssize_t produce(stream *input, char *bytes, size_t room)
{
    unpacker *self = input->state;
    stream *packed = input->below;
    ZSTD_outBuffer output = {bytes, room, 0};

    for (;;) {
        /* Inside a frame, the decoder may hold output though it has taken all the input. */
        bool can_step = stream_size(packed) > 0 || !self->is_between_frames;
        const char *cause = can_step ? self->step(self, packed, &output) : NULL;
        if (cause == NULL && output.pos > 0) {
            return (ssize_t)output.pos;
        }
        if (cause == NULL && stream_size(packed) == 0 && packed->has_ended) {
            if (self->is_between_frames) {
                return 0;
            }
            cause = "the data is cut short";
        }
        if (cause != NULL) {
            report_error(input->name, 0, "cannot decompress this %s file: %s", self->kind, cause);
            return -1;
        }
        if (!stream_want(packed, 1)) {
            return -1;
        }
    }
}

static void release(void *state)
{
    unpacker *self = state;

    (void)inflateEnd(&self->gzip);
    ZSTD_freeDCtx(self->zstd);
    free(self);
}

static bool starts_gzip(const stream *input)
{
    return stream_starts_with(input, "\x1f\x8b\x08", 3);
}

bool unpack_is_needed(const stream *input)
{
    return starts_gzip(input) || stream_starts_with(input, "\x28\xb5\x2f\xfd", 4) ||
           stream_starts_with(input, "\x50\x2a\x4d\x18", 4); /* as pzstd starts a file */
}

bool unpack_start(stream *input)
{
    if (!stream_sample(input)) {
        return false;
    }
    if (!unpack_is_needed(input)) {
        return true;
    }
    bool is_gzip = starts_gzip(input);

    unpacker *self = malloc(sizeof *self);
    if (self == NULL) {
        return report_no_memory(input->name);
    }
    if (is_gzip) {
        *self = (unpacker){.kind = "gzip", .step = step_gzip};
    } else {
        *self = (unpacker){.kind = "zstd", .step = step_zstd, .zstd = ZSTD_createDCtx()};
    }
    if (is_gzip ? inflateInit2(&self->gzip, 16 + MAX_WBITS) != Z_OK : self->zstd == NULL) {
        release(self);
        return report_no_memory(input->name);
    }
    return stream_stack(input, produce, release, self) && stream_sample(input);
}
