/* Writing a file's bytes, and taking their checksums while they are still in memory.
 *
 * The pointers and the slots grow side by side, so a file is written as two streams: the pointers,
 * and everything from the slots on. Each keeps the checksums of its chunks in a spool. One chunk
 * lies across the seam; its second part waits in memory until the pointers are complete. Nothing is
 * ever read back from the file. */
#ifndef FKSDB_WRITER_SECTIONS_OUTPUT_H
#define FKSDB_WRITER_SECTIONS_OUTPUT_H

#include "libfksdb/writer/spool/spool.h"

typedef struct {
    uint64_t offset; /* in the file, of the next byte */
    fksdb_spool checksums;
    size_t tail_size;
    uint8_t tail[FKSDB_CHUNK_SIZE]; /* the start of a chunk that is not complete */
} fksdb_chunk_stream;

/* Set the first two fields, and zero the rest. */
typedef struct {
    const fksdb_context *build;
    int descriptor;
    fksdb_chunk_stream front, back;
    uint64_t position; /* where the next byte behind the pointers goes */
    size_t seam_size;
    uint8_t seam[FKSDB_CHUNK_SIZE];
} fksdb_output;

/* Starts the file, or starts it again. The header is laid out as far as the start of the slots. */
fksdb_status fksdb_output_start(fksdb_output *output, const fksdb_header *header);
void fksdb_output_free(fksdb_output *output);

fksdb_status fksdb_output_add_pointers(fksdb_output *output, const void *bytes, size_t size);

/* Each adds to the sections behind the pointers. A spool is used up, and shown to the observer
 * unless that is NULL. */
fksdb_status fksdb_output_add(fksdb_output *output, const void *bytes, size_t size);
fksdb_status fksdb_output_add_spool(fksdb_output *output, fksdb_spool *spool,
                                    fksdb_spool_observer *observe, void *observer);

/* Writes the checksums and the header, which is laid out in full and gets its own checksums. */
fksdb_status fksdb_output_finalize(fksdb_output *output, fksdb_header *header);

#endif
