/* Reading a file that may hold anything, and repairing its checksums. The fuzzers use these too. */
#ifndef TESTS_DAMAGE_H
#define TESTS_DAMAGE_H

#include "fksdb.h"

#include <stdbool.h>

/* Makes every checksum match, as far as the header says where they are. */
void reseal(uint8_t *file, size_t size);

/* Has new cursors of a handle that is in memory treat it as one whose hash index is on disk. False,
 * and nothing changes, if none of its files could be searched by page. */
bool start_finding_by_page(const fksdb *db);
void stop_finding_by_page(const fksdb *db);

/* Each makes every call of its kind, and reads every byte that comes back. They abort on a status
 * that no file should cause, and return the first error. */
fksdb_status exercise_lookups(const fksdb *db, const fksdb_slice *keys, size_t count);
fksdb_status exercise_scans(const fksdb *db, const fksdb_slice *keys, size_t count);

#endif
