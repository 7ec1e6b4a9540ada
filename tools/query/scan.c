#include "tools/query/scan.h"

#include "tools/common/output.h"
#include "tools/common/units.h"

#include <stdio.h>
#include <string.h>

static int compare(fksdb_slice left, fksdb_slice right)
{
    size_t shared = left.size < right.size ? left.size : right.size;
    int order = shared != 0 ? memcmp(left.data, right.data, shared) : 0;
    return order != 0 ? order : (left.size > right.size) - (left.size < right.size);
}

static fksdb_slice range_start(const key_range *range)
{
    return compare(range->prefix, range->from) > 0 ? range->prefix : range->from;
}

/* For a key that is not before the start. */
static bool is_past(const key_range *range, fksdb_slice key)
{
    fksdb_slice prefix = range->prefix;
    if (prefix.size != 0 &&
        (key.size < prefix.size || memcmp(key.data, prefix.data, prefix.size) != 0)) {
        return true;
    }
    return range->to.data != NULL && compare(key, range->to) >= 0;
}

void scan_print(const reader *source, const key_range *range, record_printer *printer)
{
    fksdb_slice start = range_start(range);
    fksdb_slice key = {0};
    fksdb_slice value = {0};
    fksdb_slice *wanted = printer->format == RECORDS_KEYS ? NULL : &value;
    fksdb_status status = FKSDB_OK;

    if (start.size != 0 && fksdb_cursor_seek(source->cursor, start.data, start.size) != FKSDB_OK) {
        reader_fail(source);
    }
    while ((status = fksdb_cursor_next(source->cursor, &key, wanted)) == FKSDB_OK) {
        if (is_past(range, key)) {
            return;
        }
        records_print(printer, key, value);
    }
    if (status != FKSDB_NOT_FOUND) {
        reader_fail(source);
    }
}

/* Names the sound keys on either side of a stretch of damage; data is NULL at an end of the file.
 * In a set the next key is likely another shard's, and so no bound. */
static void report_gap(const reader *source, fksdb_slice before, fksdb_slice after)
{
    char start[sizeof(quoted) + 16] = "the start";
    char end[sizeof(quoted) + 16] = "the end";

    if (before.data != NULL) {
        (void)snprintf(start, sizeof start, "key %s", quote(before.data, before.size).text);
    }
    if (after.data != NULL) {
        (void)snprintf(end, sizeof end, "key %s", quote(after.data, after.size).text);
    }
    if (source->info.is_set != 0) {
        message("%s: lost records of that shard, after %s", source->path, start);
    } else {
        message("%s: lost the records between %s and %s", source->path, start, end);
    }
}

static bool report_total(const reader *source, uint64_t recovered)
{
    uint64_t total = source->info.record_count;

    output_flush();
    message("%s: recovered %s of %s record%s, lost %s", source->path,
            readable_count(recovered).text, readable_count(total).text, plural(total),
            readable_count(recovered < total ? total - recovered : 0).text);
    return recovered == total;
}

/* It never seeks, as the damage may be in the index that a seek needs. */
bool scan_salvage(const reader *source, const key_range *range, record_printer *printer)
{
    fksdb_slice start = range_start(range);
    fksdb_slice previous = {0};
    fksdb_slice key = {0};
    fksdb_slice value = {0};
    uint64_t recovered = 0;
    bool is_in_gap = false;
    fksdb_status status = FKSDB_OK;

    while ((status = fksdb_cursor_next(source->cursor, &key, &value)) != FKSDB_NOT_FOUND) {
        if (status == FKSDB_CORRUPT) {
            if (!is_in_gap || source->info.is_set != 0) {
                message("%s", fksdb_cursor_error(source->cursor)->message);
            }
            is_in_gap = true;
            continue;
        }
        if (status != FKSDB_OK) {
            reader_fail(source);
        }
        if (is_in_gap) {
            report_gap(source, previous, key);
        }
        is_in_gap = false;
        previous = key;
        recovered++;
        if (compare(key, start) >= 0 && !is_past(range, key)) {
            records_print(printer, key, value);
        }
    }
    if (is_in_gap) {
        report_gap(source, previous, (fksdb_slice){0});
    }
    return report_total(source, recovered);
}
