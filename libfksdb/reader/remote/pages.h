/* Fetching a list of pages in one call of the callback, and verifying them. A page is a chunk of
 * the file, or 4 KiB of its checksums. */
#ifndef FKSDB_READER_REMOTE_PAGES_H
#define FKSDB_READER_REMOTE_PAGES_H

#include "libfksdb/reader/remote/store.h"

typedef struct {
    const fksdb_file *file;
    uint64_t number; /* those of the checksums come after all others */
    enum { FKSDB_PAGE_CACHED, FKSDB_PAGE_FETCHED, FKSDB_PAGE_DAMAGED } state;
} fksdb_page;

/* Starts as all zeroes; free its pages at the end. */
typedef struct {
    fksdb_page *pages;
    size_t count, capacity;
} fksdb_page_list;

/* The numbers of the pages under an extent that is not empty. */
fksdb_range fksdb_pages_under(const fksdb_file *file, fksdb_extent extent);

/* As fksdb_cache_get. */
bool fksdb_page_is_cached(const fksdb_file *file, uint64_t number, uint8_t *bytes);

/* Each is false if memory runs out. The second adds the checksums of what is there, sorts the list,
 * and leaves each page in it once. */
bool fksdb_pages_add(fksdb_page_list *list, const fksdb_file *file, uint64_t number);
bool fksdb_pages_complete(fksdb_page_list *list);

typedef enum { FKSDB_CACHE_ALL, FKSDB_CACHE_CHECKSUMS } fksdb_caching;

/* Lays the pages of a complete list side by side, and sets their states. One that is damaged is no
 * error. */
fksdb_status fksdb_pages_fetch(fksdb_page_list *list, uint8_t *bytes, fksdb_caching caching,
                               fksdb_error *error);

#endif
