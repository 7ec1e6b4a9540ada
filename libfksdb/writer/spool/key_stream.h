/* The keys of a records section whose bytes go by in pieces that may be cut anywhere. The functions
 * are inline so that each user's visitor is too. */
#ifndef FKSDB_WRITER_SPOOL_KEY_STREAM_H
#define FKSDB_WRITER_SPOOL_KEY_STREAM_H

#include "format/layout/layouts.h"
#include "libfksdb/common/assert.h"
#include "libfksdb/writer/spool/pending_record.h"

/* Starts as all zeroes, but for the shape. */
typedef struct {
    fksdb_shape shape;
    uint64_t position; /* how many bytes have been fed */
    uint64_t next;     /* where the next record starts */
    size_t held;       /* how much of that record's lengths and key came in earlier pieces */
    uint8_t start[FKSDB_HEAD_MAX + FKSDB_KEY_LIMIT];
    fksdb_last_key last_key; /* as it was at the end of the last piece */
} fksdb_key_stream;

/* Is shown a key, the offset of its record, and the key before, which has no data if there is none.
 */
typedef void fksdb_key_visitor(void *context, fksdb_slice key, uint64_t offset, fksdb_slice before);

FKSDB_INLINE bool fksdb_holds_key(const fksdb_layout *layout, const fksdb_shape *shape,
                                  const uint8_t *bytes, size_t size, fksdb_record *record)
{
    return layout->read_head(shape, bytes, size, record) &&
           record->size - record->value_size <= size;
}

FKSDB_INLINE void fksdb_key_stream_feed(const fksdb_layout *layout, fksdb_key_stream *stream,
                                        const uint8_t *bytes, size_t size, fksdb_key_visitor *visit,
                                        void *context)
{
    fksdb_last_key *last = &stream->last_key;
    fksdb_slice before = {last->is_set ? last->bytes : NULL, last->size};
    const uint64_t first = stream->position;
    const uint64_t end = first + size;
    uint64_t next = stream->next;
    fksdb_record record;
    FKSDB_ASSERT(bytes != NULL);
    stream->position = end;
    if (stream->held > 0) {
        size_t more = (size_t)fksdb_min(size, sizeof stream->start - stream->held);
        memcpy(stream->start + stream->held, bytes, more);
        stream->held += more;
        if (!fksdb_holds_key(layout, &stream->shape, stream->start, stream->held, &record)) {
            return;
        }
        visit(context, (fksdb_slice){record.key, record.key_size}, next, before);
        before = (fksdb_slice){record.key, record.key_size};
        next += record.size;
    }
    while (next < end && fksdb_holds_key(layout, &stream->shape, bytes + (next - first),
                                         (size_t)(end - next), &record)) {
        /* Each record's place depends on the one before, and another processor wrote them. */
        fksdb_prefetch(record.key, 1024);
        visit(context, (fksdb_slice){record.key, record.key_size}, next, before);
        before = (fksdb_slice){record.key, record.key_size};
        next += record.size;
    }
    if (before.data != NULL && before.data != last->bytes) {
        fksdb_last_key_set(last,
                           &(fksdb_pending_record){.key = before.data, .key_size = before.size});
    }
    stream->next = next;
    stream->held = (size_t)(end - fksdb_min(next, end));
    FKSDB_ASSERT(stream->held < sizeof stream->start);
    memcpy(stream->start, bytes + size - stream->held, stream->held);
}

#endif
