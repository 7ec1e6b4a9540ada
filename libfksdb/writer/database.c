#include "libfksdb/writer/database.h"

fksdb_status fksdb_added_database_open(fksdb_added_database *added, const fksdb *db,
                                       fksdb_error *error)
{
    added->info = (fksdb_info)FKSDB_INFO_INIT;
    fksdb_status status = fksdb_info_get(db, &added->info);
    if (status != FKSDB_OK) {
        return FKSDB_FAIL(error, status, NULL, "cannot open every shard of a remote set: %s",
                          fksdb_status_message(status));
    }
    if (fksdb_cursor_open(db, FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER, &added->cursor) !=
        FKSDB_OK) {
        return fksdb_fail_memory(error);
    }
    return FKSDB_OK;
}

void fksdb_added_database_close(fksdb_added_database *added)
{
    fksdb_cursor_close(added->cursor);
    added->cursor = NULL;
}

fksdb_status fksdb_added_database_next(fksdb_added_database *added,
                                       const fksdb_pending_record **pending, fksdb_error *error)
{
    fksdb_slice key;
    fksdb_slice value;
    fksdb_status status = fksdb_cursor_next(added->cursor, &key, &value);
    if (FKSDB_UNLIKELY(status != FKSDB_OK)) {
        *pending = NULL;
        if (status == FKSDB_NOT_FOUND) {
            return FKSDB_OK;
        }
        *error = *fksdb_cursor_error(added->cursor);
        return status;
    }
    added->origin++;
    added->pending =
        (fksdb_pending_record){.label.origin = added->keeps_origins ? added->origin : 0,
                               .key = key.data,
                               .key_size = key.size,
                               .value = value.data,
                               .value_size = value.size,
                               .loaded_size = value.size};
    *pending = &added->pending;
    return FKSDB_OK;
}
