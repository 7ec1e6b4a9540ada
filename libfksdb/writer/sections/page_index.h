/* Making the page index. Which records start a page shows only once the slots are counted, so it is
 * fed the records on their way into the file. */
#ifndef FKSDB_WRITER_SECTIONS_PAGE_INDEX_H
#define FKSDB_WRITER_SECTIONS_PAGE_INDEX_H

#include "libfksdb/writer/spool/spool.h"

typedef struct fksdb_page_indexer fksdb_page_indexer;

/* The records have this range of the file. Gives NULL if memory ran out. */
fksdb_page_indexer *fksdb_page_indexer_create(const fksdb_context *build, fksdb_range records);

/* Ignores NULL. */
void fksdb_page_indexer_free(fksdb_page_indexer *tree);

/* An fksdb_spool_observer. A failure waits for the end. */
void fksdb_page_indexer_feed(void *tree, const uint8_t *bytes, size_t size);

/* Gives the section, which the indexer owns. */
fksdb_status fksdb_page_indexer_finish(fksdb_page_indexer *tree, const fksdb_context *build,
                                       fksdb_spool **section);

#endif
