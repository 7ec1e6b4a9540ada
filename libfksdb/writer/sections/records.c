#include "libfksdb/writer/sections/records.h"

fksdb_status fksdb_records_init(fksdb_records *records, const fksdb_context *build)
{
    *records = (fksdb_records){0};
    fksdb_status status = fksdb_spool_init(&records->bytes, build);
    if (status == FKSDB_OK) {
        status = fksdb_spool_init_small(&records->sparse_index, build);
    }
    return status;
}

void fksdb_records_free(fksdb_records *records)
{
    fksdb_spool_free(&records->bytes);
    fksdb_spool_free(&records->sparse_index);
}

/* Points each stride that starts below the bound, and has no entry, at the end of the records. */
FKSDB_INLINE fksdb_status mark_strides(fksdb_records *records, uint64_t bound)
{
    fksdb_status status = FKSDB_OK;
    for (; status == FKSDB_OK && records->next_mark < bound;
         records->next_mark += FKSDB_SPARSE_STRIDE) {
        status =
            fksdb_spool_append_entry(&records->sparse_index, fksdb_spool_size(&records->bytes));
    }
    return status;
}

fksdb_status fksdb_records_add(fksdb_records *records, const fksdb_pending_record *pending)
{
    fksdb_status status = mark_strides(records, fksdb_spool_size(&records->bytes) + 1);
    records->value_bytes += pending->value_size;
    if (status == FKSDB_OK) {
        status = fksdb_pending_append(pending, false, &records->bytes);
    }
    return status;
}

fksdb_status fksdb_records_finish(fksdb_records *records)
{
    fksdb_status status = mark_strides(records, fksdb_spool_size(&records->bytes));
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(&records->sparse_index);
    }
    if (status == FKSDB_OK) {
        status = fksdb_spool_settle(&records->bytes);
    }
    return status;
}
