/* Reporting the progress of a pass over records. */
#ifndef FKSDB_WRITER_METER_H
#define FKSDB_WRITER_METER_H

#include "libfksdb/writer/spool/pending_record.h"

enum { FKSDB_METER_STEP = 1 << 22 };

/* The last two fields start as 0. */
typedef struct {
    const fksdb_context *build;
    const char *stage;
    uint64_t total, done, report_at;
} fksdb_meter;

static inline fksdb_status fksdb_meter_report(fksdb_meter *meter)
{
    meter->report_at = meter->done + FKSDB_METER_STEP;
    return fksdb_context_report(meter->build, meter->stage, fksdb_min(meter->done, meter->total),
                                meter->total);
}

FKSDB_INLINE fksdb_status fksdb_meter_count(fksdb_meter *meter, const fksdb_pending_record *pending)
{
    meter->done += FKSDB_SMALL_HEAD + pending->key_size + pending->value_size;
    return FKSDB_LIKELY(meter->done < meter->report_at) ? FKSDB_OK : fksdb_meter_report(meter);
}

#endif
