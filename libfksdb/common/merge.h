/* Merging sorted sources, such as the shards of a set, with a binary heap.
 *
 * A source holds one record at a time. The one that was given out is advanced only at the next
 * call, so its record lives until then. The functions are inline so that each user's comparison is
 * too. */
#ifndef FKSDB_COMMON_MERGE_H
#define FKSDB_COMMON_MERGE_H

#include "fksdb.h"
#include "format/bytes.h"

#include <stdlib.h>

/* All zeroes may be freed. */
typedef struct {
    void **sources; /* those that hold a record, as a heap, and then those yet to be started */
    size_t holding, count;
    bool top_is_used; /* the least record has been given out */
} fksdb_merge;

typedef bool fksdb_merge_order(const void *a, const void *b);

/* Moves a source to its next record, or sets *has_ended. */
typedef fksdb_status fksdb_merge_step(void *source, bool *has_ended, fksdb_error *error);

FKSDB_INLINE bool fksdb_merge_init(fksdb_merge *merge, size_t capacity)
{
    *merge = (fksdb_merge){.sources = calloc(capacity + 1, sizeof(void *))};
    return merge->sources != NULL;
}

FKSDB_INLINE void fksdb_merge_free(fksdb_merge *merge)
{
    free(merge->sources);
    merge->sources = NULL;
}

FKSDB_INLINE void fksdb_merge_clear(fksdb_merge *merge)
{
    *merge = (fksdb_merge){.sources = merge->sources};
}

/* The source stands before its first record. */
FKSDB_INLINE void fksdb_merge_add(fksdb_merge *merge, void *source)
{
    merge->sources[merge->count++] = source;
}

/* Takes the first source that has yet to be started into the heap. */
FKSDB_INLINE void fksdb_merge_sift_up(fksdb_merge *merge, fksdb_merge_order *before)
{
    void **heap = merge->sources;
    size_t at = merge->holding++;
    void *source = heap[at];
    for (; at > 0 && before(source, heap[(at - 1) / 2]); at = (at - 1) / 2) {
        heap[at] = heap[(at - 1) / 2];
    }
    heap[at] = source;
}

/* Puts a source in the place of the top one. */
FKSDB_INLINE void fksdb_merge_sift_down(fksdb_merge *merge, void *source, fksdb_merge_order *before)
{
    void **heap = merge->sources;
    size_t at = 0;
    for (size_t child = 1; child < merge->holding; child = 2 * at + 1) {
        if (child + 1 < merge->holding && before(heap[child + 1], heap[child])) {
            child++;
        }
        if (!before(heap[child], source)) {
            break;
        }
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = source;
}

/* Gives the source whose record comes next, or NULL at the end. After an error, the next call
 * advances the same source again. */
FKSDB_INLINE fksdb_status fksdb_merge_next(fksdb_merge *merge, fksdb_merge_order *before,
                                           fksdb_merge_step *advance, void **next,
                                           fksdb_error *error)
{
    void **sources = merge->sources;
    bool has_ended = false;
    *next = NULL;
    while (FKSDB_UNLIKELY(merge->holding < merge->count)) {
        fksdb_status status = advance(sources[merge->holding], &has_ended, error);
        if (status != FKSDB_OK) {
            return status;
        }
        if (has_ended) {
            sources[merge->holding] = sources[--merge->count];
        } else {
            fksdb_merge_sift_up(merge, before);
        }
    }
    if (merge->top_is_used) {
        fksdb_status status = advance(sources[0], &has_ended, error);
        if (status != FKSDB_OK) {
            return status;
        }
        merge->count = merge->holding -= has_ended;
        fksdb_merge_sift_down(merge, sources[has_ended ? merge->holding : 0], before);
    }
    merge->top_is_used = merge->holding > 0;
    *next = merge->top_is_used ? sources[0] : NULL;
    return FKSDB_OK;
}

#endif
