/* A tag may lie in any slot of one row, where it replaces the page that was used least recently. */
#include "libfksdb/reader/remote/cache.h"

#include "format/index.h"

enum { ROW_SLOTS = 16, BEING_WRITTEN = 1 << 30 };

typedef struct {
    atomic_uint hint;  /* a hash of the tag, for a look without entering; 0 if it is empty */
    atomic_uint users; /* its readers, and BEING_WRITTEN */
    atomic_uint last_use;
    uint64_t tag;
} cache_slot;

bool fksdb_cache_init(fksdb_cache *cache, size_t size)
{
    size_t rows = size / (ROW_SLOTS * (FKSDB_CHUNK_SIZE + sizeof(cache_slot)));
    cache->page_count = ROW_SLOTS * (size_t)fksdb_max(rows, 1);
    return fksdb_buffer_allocate(&cache->slots, (uint64_t)cache->page_count * sizeof(cache_slot)) &&
           fksdb_buffer_allocate(&cache->pages, (uint64_t)cache->page_count * FKSDB_CHUNK_SIZE);
}

void fksdb_cache_free(fksdb_cache *cache)
{
    fksdb_buffer_free(&cache->slots);
    fksdb_buffer_free(&cache->pages);
}

static cache_slot *row_of(const fksdb_cache *cache, uint64_t tag, unsigned *hint)
{
    uint64_t hash = (tag ^ tag >> 32) * 0x9e3779b97f4a7c15U;
    *hint = (unsigned)(hash >> 8) | 1;
    return (cache_slot *)cache->slots.data +
           ROW_SLOTS * ((hash >> 32) * (cache->page_count / ROW_SLOTS) >> 32);
}

static uint8_t *page_in(const fksdb_cache *cache, const cache_slot *slot)
{
    return (uint8_t *)cache->pages.data +
           (size_t)(slot - (cache_slot *)cache->slots.data) * FKSDB_CHUNK_SIZE;
}

bool fksdb_cache_get(fksdb_cache *cache, uint64_t tag, uint8_t *page)
{
    unsigned hint = 0;
    cache_slot *row = row_of(cache, tag, &hint);
    bool is_found = false;
    for (cache_slot *slot = row; !is_found && slot < row + ROW_SLOTS; slot++) {
        if (atomic_load(&slot->hint) != hint) {
            continue;
        }
        is_found = atomic_fetch_add(&slot->users, 1) < BEING_WRITTEN && slot->tag == tag;
        if (is_found && page != NULL) {
            memcpy(page, page_in(cache, slot), FKSDB_CHUNK_SIZE);
        }
        atomic_store_explicit(&slot->last_use, atomic_load(&cache->clock), memory_order_relaxed);
        atomic_fetch_sub(&slot->users, 1);
    }
    return is_found;
}

void fksdb_cache_put(fksdb_cache *cache, uint64_t tag, const uint8_t *page)
{
    unsigned hint = 0;
    cache_slot *row = row_of(cache, tag, &hint);
    const unsigned now = atomic_fetch_add(&cache->clock, 1) + 1;
    cache_slot *oldest = row;
    unsigned greatest_age = 0;
    for (cache_slot *slot = row; slot < row + ROW_SLOTS; slot++) {
        unsigned own = atomic_load(&slot->hint);
        unsigned age = own == 0 ? UINT32_MAX - 1 : (now - atomic_load(&slot->last_use)) / 2 + 1;
        age = own == hint ? UINT32_MAX : age;
        if (age > greatest_age && atomic_load(&slot->users) == 0) {
            oldest = slot;
            greatest_age = age;
        }
    }
    if (atomic_compare_exchange_strong(&oldest->users, &(unsigned){0}, BEING_WRITTEN)) {
        oldest->tag = tag;
        memcpy(page_in(cache, oldest), page, FKSDB_CHUNK_SIZE);
        atomic_store(&oldest->hint, hint);
        atomic_store(&oldest->last_use, now);
        atomic_fetch_sub(&oldest->users, BEING_WRITTEN);
    }
}

void fksdb_cache_drop(fksdb_cache *cache, uint64_t tag)
{
    unsigned hint = 0;
    cache_slot *row = row_of(cache, tag, &hint);
    for (cache_slot *slot = row; slot < row + ROW_SLOTS; slot++) {
        atomic_compare_exchange_strong(&slot->hint, &(unsigned){hint}, 0);
    }
}
