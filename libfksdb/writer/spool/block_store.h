/* Blocks of one size in temporary files, verified whenever they are read.
 *
 * A block ends with a checksum for each 4 KiB of its payload, taken while it was still in memory.
 * So a write that a disk, a network or a fork has lost is an error, and never reaches the output.
 *
 * The blocks lie in a growing series of nameless files, the parts. Closing a part gives its space
 * back while later ones are still to be read. No part is ever cut or written over, and only the
 * process that made one adds to it, so after a fork neither process can harm the other.
 *
 * A store may be given memory, in which it keeps its blocks until they outgrow it. */
#ifndef FKSDB_WRITER_SPOOL_BLOCK_STORE_H
#define FKSDB_WRITER_SPOOL_BLOCK_STORE_H

#include "libfksdb/os/memory.h"
#include "libfksdb/writer/context.h"

enum { FKSDB_LARGEST_BLOCK = 1 << 20 };

typedef struct {
    int descriptor;
    uint64_t first_block;
} fksdb_block_part;

/* Starts as all zeroes but for the block size, a power of two from 4 KiB. */
typedef struct {
    size_t block_size;
    uint64_t block_count;
    fksdb_buffer kept; /* all the blocks, while there is no part */
    fksdb_block_part *parts;
    size_t part_count;
    fksdb_process process; /* that made the last part */
} fksdb_block_store;

/* A block on its way to the disk. */
typedef struct {
    uint8_t *bytes;
    size_t size;
    uint64_t number;
    int descriptor;
    uint64_t offset;
    uint8_t *kept; /* the memory that stands in for the file, or NULL */
} fksdb_block;

void fksdb_block_store_free(fksdb_block_store *store);

size_t fksdb_block_payload(size_t block_size);

/* Each int result is 0 or an errno. */

/* Creates a file with no name in the build's spool directory. */
int fksdb_temporary_create(const fksdb_context *build, int *descriptor);

/* True if so many more blocks would move the kept ones to disk. None may be on its way then. */
bool fksdb_block_store_would_spill(const fksdb_block_store *store, uint64_t count);

/* Gives the next blocks their places, side by side, and describes the first. The caller sets its
 * bytes. */
int fksdb_block_store_reserve(fksdb_block_store *store, const fksdb_context *build, uint64_t count,
                              fksdb_block *block);

/* Writes so many bytes of a block's payload, which is as far as it may be read, and fills in their
 * checksums behind the payload. Any thread may call this. */
int fksdb_block_write(const fksdb_block *block, size_t used);

/* Reads a range of the payloads, taken end to end. A checksum that does not match is EBADMSG. */
int fksdb_block_store_read(const fksdb_block_store *store, fksdb_range range, uint8_t *buffer);

/* Hands over a part that holds nothing from this offset of the payloads on, for the caller to
 * close, or else returns -1. */
int fksdb_block_store_take_spent(fksdb_block_store *store, uint64_t offset);

#endif
