#include "tools/query/scan.h"

#include "tools/common/output.h"
#include "tools/common/slices.h"
#include "tools/common/units.h"

#include <stdio.h>
#include <string.h>

enum { WORTH_READING_AHEAD = 256 * 1024 };

static fksdb_slice range_start(const key_range *range)
{
    return slices_compare(range->prefix, range->from) > 0 ? range->prefix : range->from;
}

/* For a key that is not before the start. */
static bool is_past(const key_range *range, fksdb_slice key)
{
    const unsigned char *prefix = range->prefix.data;
    const unsigned char *bytes = key.data;
    size_t whole = range->prefix_bits / 8;
    unsigned rest = range->prefix_bits % 8;

    if (8 * key.size < range->prefix_bits || (whole > 0 && memcmp(bytes, prefix, whole) != 0) ||
        (rest > 0 && (bytes[whole] ^ prefix[whole]) >> (8 - rest) != 0)) {
        return true;
    }
    return range->to.data != NULL && slices_compare(key, range->to) >= 0;
}

/* Counts the distinct keys that go by. */
typedef struct {
    fksdb_slice last;
    uint64_t count;
} key_counter;

/* Gives the key's number, from 0. */
static uint64_t count_key(key_counter *self, fksdb_slice key)
{
    self->count += self->count == 0 || slices_compare(self->last, key) != 0;
    self->last = key;
    return self->count - 1;
}

static bool is_found(const reader *source, fksdb_status status)
{
    if (status != FKSDB_OK && status != FKSDB_NOT_FOUND) {
        reader_fail(source);
    }
    return status == FKSDB_OK;
}

/* Finds the key that comes so many after the next one. A set's positions do not follow key order.
 */
static bool find_later_key(const reader *source, uint64_t skip, fksdb_slice *key)
{
    fksdb_cursor *cursor = source->cursor;
    key_counter keys = {0};
    uint64_t position = 0;

    while (is_found(source, fksdb_cursor_next(cursor, key, NULL))) {
        if (source->info.is_set == 0) {
            return is_found(source,
                            fksdb_cursor_position(cursor, key->data, key->size, &position)) &&
                   is_found(source, fksdb_cursor_at(cursor, position + skip, key, NULL));
        }
        if (count_key(&keys, *key) == skip) {
            return true;
        }
    }
    return false;
}

/* The fixed layout has no seek, but each of its records can be had by its position. */
static void print_by_position(reader *source, const key_range *range, record_printer *printer)
{
    uint64_t count = source->info.key_count - range->skip;
    fksdb_slice key;
    fksdb_slice value;

    count = count < range->limit ? count : range->limit;
    if (count * (source->info.fixed_key_size + source->info.fixed_value_size) >
        WORTH_READING_AHEAD) {
        reader_read_ahead(source);
    }
    for (uint64_t i = 0;
         i < count &&
         is_found(source, fksdb_cursor_at(source->cursor, range->skip + i, &key, &value));
         i++) {
        records_print(printer, key, value);
    }
}

static bool seek(const reader *source, fksdb_slice key)
{
    return key.size == 0 || is_found(source, fksdb_cursor_seek(source->cursor, key.data, key.size));
}

void scan_print(reader *source, const key_range *range, record_printer *printer)
{
    fksdb_slice key = {0};
    fksdb_slice value = {0};
    key_counter keys = {0};

    if (range->skip > 0 && range->skip >= source->info.key_count) {
        return;
    }
    if (range->skip > 0 && source->info.is_fixed != 0) {
        print_by_position(source, range, printer);
        return;
    }
    bool has_more =
        seek(source, range_start(range)) &&
        (range->skip == 0 || (find_later_key(source, range->skip, &key) && seek(source, key)));
    while (has_more && is_found(source, fksdb_cursor_next(source->cursor, &key, NULL)) &&
           !is_past(range, key) &&
           (range->limit == UINT64_MAX || count_key(&keys, key) < range->limit) &&
           (printer->format == RECORDS_KEYS ||
            is_found(source, fksdb_cursor_value(source->cursor, &value)))) {
        records_print(printer, key, value);
    }
}

/* Names the sound keys on either side of a stretch of damage; data is NULL at an end of the file.
 * In a set the next key is likely another shard's, and so no bound. */
static void report_gap(const reader *source, const fksdb_type *type, fksdb_slice before,
                       fksdb_slice after)
{
    char start[sizeof(quoted) + 16] = "the start";
    char end[sizeof(quoted) + 16] = "the end";

    if (before.data != NULL) {
        (void)snprintf(start, sizeof start, "key %s", type_quote_key(type, before).text);
    }
    if (after.data != NULL) {
        (void)snprintf(end, sizeof end, "key %s", type_quote_key(type, after).text);
    }
    if (source->info.is_set != 0) {
        message("%s: lost records of that shard, after %s", source->path, start);
    } else {
        message("%s: lost the records between %s and %s%s", source->path, start, end,
                source->info.is_fixed != 0 ? ", in file order" : "");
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
    const fksdb_type *type = &printer->types.of[PART_KEY];
    key_counter keys = {0};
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
            report_gap(source, type, previous, key);
        }
        is_in_gap = false;
        previous = key;
        recovered++;
        if (slices_compare(key, start) < 0 || is_past(range, key)) {
            continue;
        }
        uint64_t number = count_key(&keys, key);
        if (number >= range->skip && number - range->skip < range->limit) {
            records_print(printer, key, value);
        }
    }
    if (is_in_gap) {
        report_gap(source, type, previous, (fksdb_slice){0});
    }
    return report_total(source, recovered);
}
