/* A binary heap of pointers for merging streams. The least is items[0]. */
#ifndef FKSDB_COMMON_HEAP_H
#define FKSDB_COMMON_HEAP_H

#include "format/bytes.h"

typedef struct {
    void **items; /* the owner gives it room for all */
    size_t count;
} fksdb_heap;

typedef bool fksdb_heap_order(const void *a, const void *b);

FKSDB_INLINE void fksdb_heap_push(fksdb_heap *heap, void *item, fksdb_heap_order *before)
{
    size_t at = heap->count++;
    for (; at > 0 && before(item, heap->items[(at - 1) / 2]); at = (at - 1) / 2) {
        heap->items[at] = heap->items[(at - 1) / 2];
    }
    heap->items[at] = item;
}

/* Restores the order after the top item has grown, or drops that item. */
FKSDB_INLINE void fksdb_heap_settle(fksdb_heap *heap, bool keep_top, fksdb_heap_order *before)
{
    void *item = keep_top ? heap->items[0] : heap->items[--heap->count];
    size_t at = 0;
    for (size_t child = 1; child < heap->count; child = 2 * at + 1) {
        if (child + 1 < heap->count && before(heap->items[child + 1], heap->items[child])) {
            child++;
        }
        if (!before(heap->items[child], item)) {
            break;
        }
        heap->items[at] = heap->items[child];
        at = child;
    }
    heap->items[at] = item;
}

#endif
