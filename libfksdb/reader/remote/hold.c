#include "libfksdb/reader/remote/hold.h"

#include "libfksdb/reader/lookup/by_page.h"

#include <stdlib.h>

enum {
    RECENT_SPANS = 4,
    SPAN_SLACK = 16,
    MOST_WISHES = 1024,
    FEW_WISHES = 64,
    /* A node of the page index follows its children, so this much nearly always holds them too. */
    TABLE_REACH_BACK = 56 * 1024,
    MOST_RECORD_REACH = 256 * 1024,
    STREAMING_LEAD = 256 * 1024, /* from here on, a scan's pages would only flush the cache */
    CHECKSUM_LEAD = 256 * 1024
};

struct fksdb_span {
    fksdb_span *next;
    const fksdb_file *file; /* NULL if it is a kept slice */
    fksdb_range pages;
    const uint8_t *start; /* of the first of them */
    bool is_used;
    uint8_t bytes[];
};

static fksdb_span *make_span(uint64_t size)
{
    fksdb_span *span =
        size < PTRDIFF_MAX / 2 ? malloc(sizeof *span + (size_t)size + SPAN_SLACK) : NULL;
    if (span != NULL) {
        *span = (fksdb_span){.start = span->bytes, .is_used = true};
        memset(span->bytes + size, 0, SPAN_SLACK);
    }
    return span;
}

static void push_span(fksdb_hold *hold, fksdb_span *span)
{
    span->next = hold->spans;
    hold->spans = span;
}

fksdb_status fksdb_hold_return(fksdb_hold *hold, const fksdb_span *mark, fksdb_slice *kept)
{
    fksdb_span *copy = NULL;
    if (kept != NULL && kept->data != NULL) {
        copy = make_span(kept->size);
        if (copy == NULL) {
            return fksdb_fail_memory(hold->error);
        }
        kept->data = memcpy(copy->bytes, kept->data, kept->size);
    }
    while (hold->spans != mark) {
        fksdb_span *span = hold->spans;
        hold->spans = span->next;
        free(span);
    }
    if (copy != NULL) {
        push_span(hold, copy);
    }
    return FKSDB_OK;
}

void fksdb_hold_free(fksdb_hold *hold)
{
    (void)fksdb_hold_return(hold, NULL, NULL);
    free(hold->wishes.pages);
}

void fksdb_hold_turn(fksdb_hold *hold)
{
    for (fksdb_span **link = &hold->spans; *link != NULL;) {
        fksdb_span *span = *link;
        if (span->is_used) {
            span->is_used = false;
            link = &span->next;
        } else {
            *link = span->next;
            free(span);
        }
    }
}

void fksdb_hold_begin(fksdb_hold *hold)
{
    if (hold->has_failed) {
        (void)fksdb_hold_return(hold, hold->inherited, NULL);
    } else {
        fksdb_hold_turn(hold);
        hold->inherited = hold->spans;
    }
}

/* ---- Fetching ---- */

/* A round trip costs as much as many pages, so it also brings what is likely to be needed next: the
 * rest of a record, its neighbours where a search guesses its place, and more of a small table. */
static fksdb_extent widen(const fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent)
{
    uint64_t back = 0;
    uint64_t ahead = 0;
    if (extent.section == FKSDB_RECORDS) {
        uint64_t mean = file->index.records_size / file->header.record_count;
        back = hold->lead > 0 ? 0 : fksdb_min(fksdb_guess_spread(file) * mean, MOST_RECORD_REACH);
        ahead = fksdb_max(fksdb_max(back, fksdb_min(2 * mean, MOST_RECORD_REACH)), hold->lead);
    } else if (extent.section > FKSDB_RECORDS && extent.section != FKSDB_DICTIONARY) {
        back = hold->wishes.count < FEW_WISHES ? TABLE_REACH_BACK : 0;
        ahead = FKSDB_CHUNK_SIZE / 2;
    }
    uint64_t start = extent.offset - fksdb_min(extent.offset, back);
    uint64_t end =
        fksdb_min(extent.offset + extent.size + ahead, file->header.sections[extent.section].size);
    return (fksdb_extent){extent.section, start, end - start};
}

/* Empties the wishes, but leaves their states to be read. */
static fksdb_status fetch_wishes(fksdb_hold *hold, fksdb_caching caching, fksdb_span **span)
{
    fksdb_page_list *list = &hold->wishes;
    *span = fksdb_pages_complete(list) ? make_span((uint64_t)list->count * FKSDB_CHUNK_SIZE) : NULL;
    fksdb_status status = *span != NULL
                              ? fksdb_pages_fetch(list, (*span)->bytes, caching, hold->error)
                              : fksdb_fail_memory(hold->error);
    list->count = 0;
    return status;
}

fksdb_status fksdb_hold_grant(fksdb_hold *hold)
{
    fksdb_span *span = NULL;
    fksdb_status status =
        hold->wishes.count > 0 ? fetch_wishes(hold, FKSDB_CACHE_ALL, &span) : FKSDB_OK;
    free(span);
    return status;
}

fksdb_status fksdb_hold_wish(fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent)
{
    const fksdb_range pages = fksdb_pages_under(file, extent);
    fksdb_status status = FKSDB_OK;
    for (uint64_t at = pages.offset;
         status == FKSDB_OK && extent.size > 0 && at < fksdb_range_end(pages); at++) {
        if (hold->wishes.count >= MOST_WISHES) {
            status = fksdb_hold_grant(hold);
        }
        if (status == FKSDB_OK && !fksdb_page_is_cached(file, at, NULL) &&
            !fksdb_pages_add(&hold->wishes, file, at)) {
            hold->wishes.count = 0;
            status = fksdb_fail_memory(hold->error);
        }
    }
    return status;
}

static bool add_pages(fksdb_hold *hold, const fksdb_file *file, fksdb_range pages)
{
    for (uint64_t at = pages.offset; at < fksdb_range_end(pages); at++) {
        if (!fksdb_pages_add(&hold->wishes, file, at)) {
            hold->wishes.count = 0;
            return false;
        }
    }
    return true;
}

/* Each fetch of checksums costs a scan a second round trip, so it takes many. */
static fksdb_range checksums_ahead(const fksdb_file *file, uint64_t page)
{
    uint64_t start = page * FKSDB_ENTRY_SIZE / CHECKSUM_LEAD * CHECKSUM_LEAD;
    uint64_t size = fksdb_min(file->header.sections[FKSDB_CHECKSUMS].size - start, CHECKSUM_LEAD);
    return fksdb_pages_under(file, (fksdb_extent){FKSDB_CHECKSUMS, start, size});
}

/* Cuts a span down to the sound pages around those that are needed, which must be sound. */
static fksdb_status trim_span(fksdb_span *span, const fksdb_page *states, fksdb_range needed,
                              uint64_t *damaged)
{
    const fksdb_range all = span->pages;
    for (uint64_t at = all.offset; at < fksdb_range_end(span->pages); at++) {
        if (states[at - all.offset].state != FKSDB_PAGE_DAMAGED) {
            continue;
        }
        if (at < needed.offset) {
            span->pages = (fksdb_range){at + 1, fksdb_range_end(all) - at - 1};
        } else if (at >= fksdb_range_end(needed)) {
            span->pages.size = at - span->pages.offset;
        } else {
            *damaged = at;
            return FKSDB_CORRUPT;
        }
    }
    span->start += (span->pages.offset - all.offset) * FKSDB_CHUNK_SIZE;
    return FKSDB_OK;
}

/* The caller frees *span unless this succeeds. There are no wishes. */
static fksdb_status fetch_span(fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent,
                               fksdb_span **span, fksdb_damage *damage)
{
    const fksdb_range pages = fksdb_pages_under(file, widen(hold, file, extent));
    const bool streams = hold->lead >= STREAMING_LEAD && extent.section == FKSDB_RECORDS;
    if (!add_pages(hold, file, pages) ||
        (streams && !add_pages(hold, file, checksums_ahead(file, fksdb_range_end(pages) - 1)))) {
        return fksdb_fail_memory(hold->error);
    }
    bool is_too_large = pages.size > file->handle.store->cache.page_count / 4 + FEW_WISHES;
    fksdb_status status =
        fetch_wishes(hold, streams || is_too_large ? FKSDB_CACHE_CHECKSUMS : FKSDB_CACHE_ALL, span);
    uint64_t damaged = 0;
    if (status == FKSDB_OK) {
        (*span)->pages = pages;
        status = trim_span(*span, hold->wishes.pages, fksdb_pages_under(file, extent), &damaged);
    }
    if (status == FKSDB_CORRUPT) {
        *damage = fksdb_chunk_damage(file, extent.section, damaged);
    }
    return status;
}

/* ---- Reading ---- */

/* Leaves *span NULL unless all are there. */
static fksdb_status copy_cached(fksdb_hold *hold, const fksdb_file *file, fksdb_range pages,
                                fksdb_span **span)
{
    if (!fksdb_page_is_cached(file, fksdb_range_end(pages) - 1, NULL)) {
        return FKSDB_OK;
    }
    *span = make_span(pages.size * FKSDB_CHUNK_SIZE);
    if (*span == NULL) {
        return fksdb_fail_memory(hold->error);
    }
    (*span)->pages = pages;
    for (size_t i = 0; *span != NULL && i < pages.size; i++) {
        if (!fksdb_page_is_cached(file, pages.offset + i, (*span)->bytes + i * FKSDB_CHUNK_SIZE)) {
            free(*span);
            *span = NULL;
        }
    }
    return FKSDB_OK;
}

static fksdb_status add_span(fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent,
                             fksdb_damage *damage)
{
    const fksdb_range pages = fksdb_pages_under(file, extent);
    fksdb_store *store = file->handle.store;
    fksdb_span *span = NULL;
    fksdb_status status = copy_cached(hold, file, pages, &span);
    if (status == FKSDB_OK && span == NULL && hold->only_wishes) {
        if (pages.size <= hold->allowance) {
            hold->allowance -= pages.size;
            status = fksdb_hold_wish(hold, file, widen(hold, file, extent));
        }
        return status == FKSDB_OK ? FKSDB_CANCELLED : status;
    }
    if (status == FKSDB_OK && span == NULL) {
        status = fetch_span(hold, file, extent, &span, damage);
    }
    if (status == FKSDB_CORRUPT || (status == FKSDB_OK && hold->settles_at_once)) {
        fksdb_status settled = fksdb_store_settle(store, hold->error);
        status = settled != FKSDB_OK ? settled : status;
    }
    if (status != FKSDB_OK) {
        free(span);
        return status;
    }
    span->file = file;
    push_span(hold, span);
    return FKSDB_OK;
}

static fksdb_span *find_span(const fksdb_hold *hold, const fksdb_file *file, fksdb_range pages)
{
    fksdb_span *span = hold->spans;
    for (size_t i = 0; span != NULL && i < RECENT_SPANS; i++, span = span->next) {
        if (span->file == file && span->pages.offset <= pages.offset &&
            fksdb_range_end(pages) <= fksdb_range_end(span->pages)) {
            return span;
        }
    }
    return NULL;
}

fksdb_status fksdb_hold_read(fksdb_hold *hold, const fksdb_file *file, fksdb_extent extent,
                             const uint8_t **bytes, fksdb_damage *damage)
{
    static const uint8_t nothing[SPAN_SLACK];
    *bytes = nothing;
    if (extent.size == 0) {
        return FKSDB_OK;
    }
    fksdb_span *span = find_span(hold, file, fksdb_pages_under(file, extent));
    if (span == NULL) {
        fksdb_status status = add_span(hold, file, extent, damage);
        if (status != FKSDB_OK) {
            return status;
        }
        span = hold->spans;
    }
    span->is_used = true;
    *bytes = span->start + (file->header.sections[extent.section].offset + extent.offset -
                            span->pages.offset * FKSDB_CHUNK_SIZE);
    return FKSDB_OK;
}
