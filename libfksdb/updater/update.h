/* An update is a writer whose records are merged with those of a base. open.c starts one, merge.c
 * has its steps, and patch_apply.c feeds it from a patch. */
#ifndef FKSDB_UPDATER_UPDATE_H
#define FKSDB_UPDATER_UPDATE_H

#include "libfksdb/updater/digest.h"
#include "libfksdb/writer/resolve.h"

typedef struct fksdb_update {
    fksdb_turn turn;
    fksdb *base;
    fksdb_info info;

    /* Where the base has the shards and the layout of the result, it is read file by file.
     * Otherwise it is sorted anew, in a half of the memory that the writer was not given. */
    bool is_in_order;
    bool keeps_compression;
    fksdb_context sorting;
    fksdb_sorter sorter;
    fksdb_added_database file;
    const fksdb_pending_record *next; /* of the base; NULL at the end of what is being read */
    fksdb_last_key last_key;          /* of the base, if its keys repeat */

    /* With a patch: how many files of the result are yet to be seen, the digest of the others, and
     * the one that they must come to. */
    uint64_t unreviewed;
    fksdb_digest reviewed;
    char promised[FKSDB_DIGEST_DIGITS];
} fksdb_update;

const fksdb_update_steps *fksdb_update_steps_get(void);
void fksdb_update_free(fksdb_update *update);

fksdb_status fksdb_update_check_types(fksdb_writer *writer);

/* Counts a file of the result, and fails at the last unless they have what a patch promised. */
fksdb_status fksdb_patch_review(fksdb_writer *writer, const fksdb *file);

#endif
