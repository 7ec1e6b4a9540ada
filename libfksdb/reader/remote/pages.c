#include "libfksdb/reader/remote/pages.h"

#include "libfksdb/common/checksum.h"

#include <stdlib.h>

#define FIRST_CHECKSUM_PAGE (FKSDB_FILE_LIMIT / FKSDB_CHUNK_SIZE)

enum { CHECKSUMS_IN_PAGE = FKSDB_CHUNK_SIZE / FKSDB_ENTRY_SIZE };

fksdb_range fksdb_pages_under(const fksdb_file *file, fksdb_extent extent)
{
    uint64_t start = extent.offset + (extent.section == FKSDB_CHECKSUMS
                                          ? FKSDB_FILE_LIMIT
                                          : file->header.sections[extent.section].offset);
    uint64_t first = start / FKSDB_CHUNK_SIZE;
    return (fksdb_range){first, fksdb_units(start + extent.size, FKSDB_CHUNK_SIZE) - first};
}

static fksdb_range bytes_of_page(const fksdb_page *page)
{
    const fksdb_range checksums = page->file->header.sections[FKSDB_CHECKSUMS];
    uint64_t start = page->number * FKSDB_CHUNK_SIZE;
    uint64_t end = checksums.offset;
    if (page->number >= FIRST_CHECKSUM_PAGE) {
        start += checksums.offset - FKSDB_FILE_LIMIT;
        end += checksums.size;
    }
    return (fksdb_range){start, fksdb_min(end - start, FKSDB_CHUNK_SIZE)};
}

static uint64_t tag_of_page(const fksdb_file *file, uint64_t number)
{
    return (uint64_t)file->header.shard_number << 48 | number;
}

bool fksdb_page_is_cached(const fksdb_file *file, uint64_t number, uint8_t *bytes)
{
    return fksdb_cache_get(&file->handle.store->cache, tag_of_page(file, number), bytes);
}

bool fksdb_pages_add(fksdb_page_list *list, const fksdb_file *file, uint64_t number)
{
    if (list->count == list->capacity) {
        fksdb_page *pages = realloc(list->pages, (2 * list->capacity + 64) * sizeof *pages);
        if (pages == NULL) {
            return false;
        }
        list->pages = pages;
        list->capacity = 2 * list->capacity + 64;
    }
    list->pages[list->count++] = (fksdb_page){file, number, FKSDB_PAGE_CACHED};
    return true;
}

static int compare_pages(const void *a, const void *b)
{
    uint64_t x = tag_of_page(((const fksdb_page *)a)->file, ((const fksdb_page *)a)->number);
    uint64_t y = tag_of_page(((const fksdb_page *)b)->file, ((const fksdb_page *)b)->number);
    return (x > y) - (x < y);
}

static fksdb_page checksums_for(const fksdb_page *page)
{
    return (fksdb_page){.file = page->file,
                        .number = FIRST_CHECKSUM_PAGE + page->number / CHECKSUMS_IN_PAGE};
}

bool fksdb_pages_complete(fksdb_page_list *list)
{
    for (size_t i = 0, given = list->count; i < given; i++) {
        const fksdb_page checksums = checksums_for(&list->pages[i]);
        if (list->pages[i].number < FIRST_CHECKSUM_PAGE &&
            compare_pages(&checksums, &list->pages[list->count - 1]) != 0 &&
            !fksdb_pages_add(list, checksums.file, checksums.number)) {
            return false;
        }
    }
    qsort(list->pages, list->count, sizeof *list->pages, compare_pages);
    size_t kept = 1;
    for (size_t i = 1; i < list->count; i++) {
        if (compare_pages(&list->pages[kept - 1], &list->pages[i]) != 0) {
            list->pages[kept++] = list->pages[i];
        }
    }
    list->count = kept;
    return true;
}

/* Takes what the cache has. Of each run of neighbours, one read spans all that are missing. Returns
 * how many reads there are. */
static size_t plan_reads(fksdb_page_list *list, uint8_t *bytes, fksdb_read *reads)
{
    size_t count = 0;
    fksdb_page *last = NULL; /* of the last read */
    for (fksdb_page *page = list->pages; page < list->pages + list->count; page++) {
        uint8_t *own = bytes + (size_t)(page - list->pages) * FKSDB_CHUNK_SIZE;
        if (fksdb_page_is_cached(page->file, page->number, own)) {
            continue;
        }
        const fksdb_range range = bytes_of_page(page);
        if (last == NULL || last->file != page->file ||
            page->number - last->number != (uint64_t)(page - last)) {
            reads[count++] =
                (fksdb_read){fksdb_object_of(page->file)->listing.name, range.offset, 0, own, 0};
            last = page;
        }
        for (; last < page; last++) {
            last->state = FKSDB_PAGE_FETCHED;
        }
        page->state = FKSDB_PAGE_FETCHED;
        reads[count - 1].size = (size_t)(fksdb_range_end(range) - reads[count - 1].offset);
        memset(own + range.size, 0, (size_t)(FKSDB_CHUNK_SIZE - range.size));
    }
    return count;
}

static bool page_matches(const fksdb_page_list *list, const uint8_t *bytes, size_t i)
{
    const fksdb_page *page = &list->pages[i];
    const fksdb_page wanted = checksums_for(page);
    const fksdb_page *found =
        bsearch(&wanted, list->pages, list->count, sizeof wanted, compare_pages);
    const fksdb_range covered = fksdb_chunk_range(&page->file->header, page->number);
    return fksdb_checksum(bytes + i * FKSDB_CHUNK_SIZE + covered.offset % FKSDB_CHUNK_SIZE,
                          (size_t)covered.size) ==
           fksdb_entry_load(bytes + (size_t)(found - list->pages) * FKSDB_CHUNK_SIZE,
                            page->number % CHECKSUMS_IN_PAGE);
}

/* It goes backward, so that a file's doubt is raised before any of its pages is shared. */
static void accept_pages(fksdb_page_list *list, const uint8_t *bytes, fksdb_caching caching)
{
    for (size_t i = list->count; i-- > 0;) {
        fksdb_page *page = &list->pages[i];
        fksdb_cache *cache = &page->file->handle.store->cache;
        const bool is_checksums = page->number >= FIRST_CHECKSUM_PAGE;
        if (page->state != FKSDB_PAGE_FETCHED) {
            continue;
        }
        if (!is_checksums && !page_matches(list, bytes, i)) {
            page->state = FKSDB_PAGE_DAMAGED;
            /* It may be the checksum that was garbled on its way. */
            fksdb_cache_drop(cache, tag_of_page(page->file, checksums_for(page).number));
        }
        if (is_checksums || page->state == FKSDB_PAGE_DAMAGED) {
            fksdb_store_doubt(page->file);
        }
        if (is_checksums || (page->state == FKSDB_PAGE_FETCHED && caching == FKSDB_CACHE_ALL)) {
            fksdb_cache_put(cache, tag_of_page(page->file, page->number),
                            bytes + i * FKSDB_CHUNK_SIZE);
        }
    }
}

/* A shorter object may have taken the place of this one. */
static fksdb_status explain_short_read(const fksdb_page_list *list, const uint8_t *bytes,
                                       const fksdb_read *read, fksdb_error *error)
{
    const fksdb_file *file = list->pages[((uint8_t *)read->buffer - bytes) / FKSDB_CHUNK_SIZE].file;
    fksdb_store_doubt(file);
    fksdb_status status = fksdb_store_settle(file->handle.store, error);
    return status == FKSDB_OK ? fksdb_store_fail_short(file->handle.store, read, error) : status;
}

fksdb_status fksdb_pages_fetch(fksdb_page_list *list, uint8_t *bytes, fksdb_caching caching,
                               fksdb_error *error)
{
    fksdb_read *reads = malloc(list->count * sizeof *reads);
    if (reads == NULL) {
        return fksdb_fail_memory(error);
    }
    size_t count = plan_reads(list, bytes, reads);
    fksdb_status status = fksdb_store_read(list->pages->file->handle.store, reads, count, error);
    for (size_t i = 0; status == FKSDB_OK && i < count; i++) {
        if (reads[i].filled != reads[i].size) {
            status = explain_short_read(list, bytes, &reads[i], error);
        }
    }
    if (status == FKSDB_OK) {
        accept_pages(list, bytes, caching);
    }
    free(reads);
    return status;
}
