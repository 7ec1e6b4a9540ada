/* Building the perfect hash index, in bounded memory. */
#ifndef FKSDB_WRITER_INDEX_INDEX_H
#define FKSDB_WRITER_INDEX_INDEX_H

#include "libfksdb/writer/index/key_hashes.h"
#include "libfksdb/writer/sections/output.h"

/* The seeds from the first to this are tried before random ones, so that equal content gives equal
 * bytes. */
enum { FKSDB_FIRST_SEED = 1, FKSDB_FIXED_SEEDS = 16, FKSDB_RANDOM_SEEDS = 64 };

/* The memory that keys need if they are to be hashed as they arrive. */
enum { FKSDB_EARLY_HASHES_FLOOR = 8 << 20 };

/* The memory with which the hashes of so many keys need not spill. */
uint64_t fksdb_index_memory(uint64_t key_count);

/* False if so many keys would have to be hashed again in the end anyway. */
bool fksdb_index_can_hash_early(const fksdb_context *build, uint64_t key_count);

/* Starts hashing the keys of a spool that has written nothing yet, as they arrive, within the
 * memory. The header has the counts so far. Gives NULL if it cannot: they are then hashed in the
 * end. */
fksdb_key_hashes *fksdb_index_hash_early(fksdb_spool *records, const fksdb_header *header,
                                         uint64_t memory);

/* Starts the output, adds the bucket pointers and the slots to it, and leaves the two kinds of
 * group bases in spools, which come as all zeroes. Records that are sorted by hash come in the
 * order of the first seed, and end in that of the one taken. The header comes with its counts and
 * the sizes of the records and the dictionary; it gets its seed and its layout. *early, which may
 * be NULL, is used up. */
fksdb_status fksdb_index_write(fksdb_spool *records, fksdb_key_hashes **early, fksdb_header *header,
                               fksdb_output *output, fksdb_spool bases[2]);

#endif
