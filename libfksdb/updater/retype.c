/* An update converts nothing, so the base must already fit a type that is set anew. */
#include "libfksdb/reader/handle.h"
#include "libfksdb/updater/update.h"

static fksdb_status require_type(fksdb_writer *writer, const fksdb_type *type)
{
    const fksdb *base = writer->update->base;
    fksdb_added_database records = {0};
    const fksdb_pending_record *record = NULL;
    fksdb_error cause;
    fksdb_status status = fksdb_added_database_open(&records, base, &writer->error);
    fksdb_meter meter = {&writer->build, "verifying", fksdb_added_database_size(&records), 0, 0};
    while (status == FKSDB_OK) {
        status = fksdb_added_database_next(&records, &record, &writer->error);
        if (record == NULL) {
            break;
        }
        status = type->role == FKSDB_KEYS
                     ? fksdb_type_check(type, record->key, record->key_size, &cause)
                     : fksdb_type_check(type, record->value, record->value_size, &cause);
        status = status == FKSDB_OK
                     ? fksdb_meter_count(&meter, record)
                     : FKSDB_FAIL(&writer->error, status, base->path,
                                  "%.300s; to convert its records, build it anew from a dump",
                                  cause.message);
    }
    fksdb_added_database_close(&records);
    return status;
}

fksdb_status fksdb_update_check_types(fksdb_writer *writer)
{
    fksdb_status status = FKSDB_OK;
    for (fksdb_role role = FKSDB_KEYS; status == FKSDB_OK && role <= FKSDB_VALUES; role++) {
        fksdb_type type = fksdb_metadata_type(&writer->metadata, role);
        fksdb_type old;
        status = fksdb_type_of(writer->update->base, role, &old, &writer->error);
        if (status == FKSDB_OK && strcmp(type.name, old.name) != 0 &&
            type.kind != FKSDB_KIND_TEXT && type.kind != FKSDB_KIND_HEX) {
            status = require_type(writer, &type);
        }
    }
    return status;
}
