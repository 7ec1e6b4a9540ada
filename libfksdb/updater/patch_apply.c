/* Feeding an update from a patch, and holding its result to what the patch promises. */
#include "libfksdb/reader/handle.h"
#include "libfksdb/updater/update.h"

fksdb_status fksdb_patch_review(fksdb_writer *writer, const fksdb *file)
{
    fksdb_update *update = writer->update;
    char own[FKSDB_DIGEST_DIGITS + 1];
    if (update->unreviewed == 0) {
        return FKSDB_OK;
    }
    fksdb_status status = fksdb_digest_add(&update->reviewed, file, &writer->build);
    fksdb_digest_print(own, update->reviewed);
    if (status == FKSDB_OK && --update->unreviewed == 0 &&
        memcmp(own, update->promised, FKSDB_DIGEST_DIGITS) != 0) {
        return FKSDB_FAIL(&writer->error, FKSDB_CONFLICT, writer->build.path,
                          "the patched records are not those that the patch was made from, so "
                          "nothing was changed");
    }
    return status;
}
