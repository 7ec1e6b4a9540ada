/* The page index leads to a range of records, which is nearly always one page, and that is walked.
 * A longer range, such as all the records of a file that has no page index, is first narrowed by a
 * bisection of the sparse index. */
#include "libfksdb/reader/order/place.h"

#include "libfksdb/reader/order/descent.h"

/* Each step of a walk needs the record before it, so the lines are fetched so far ahead. */
enum { WALK_LEAD = 1536 };

typedef struct {
    fksdb_source *source;
    fksdb_slice key;
    fksdb_side side;
    enum { WHOLE_RANGE, FIRST_PAGE } reach;
} question;

FKSDB_INLINE bool comes_before(const question *asked, const fksdb_record *record)
{
    return fksdb_key_compare(record->key, record->key_size, asked->key.data, asked->key.size) <
           (int)asked->side;
}

/* Of records that start at these bytes, passes over those that come before the place, as far as
 * their keys lie within the size. Returns where the last of them starts, or else 0. */
static size_t skim(const question *asked, const uint8_t *bytes, size_t size)
{
    const question local = *asked;
    size_t last = 0;
    fksdb_record record;
    for (size_t at = 0;
         at < size && fksdb_head_decode(bytes + at, size - at, &record) &&
         record.size - record.value_size <= size - at && comes_before(&local, &record);
         at += record.size) {
        fksdb_prefetch(bytes, at + WALK_LEAD);
        last = at;
    }
    return last;
}

/* Reads the record at an offset, and moves the place behind it if it comes before. Otherwise it is
 * the next. */
static fksdb_status visit_record(const question *asked, uint64_t offset, fksdb_place *place)
{
    fksdb_record record;
    fksdb_status status = fksdb_read_key(asked->source, offset, &record);
    if (status == FKSDB_OK && comes_before(asked, &record)) {
        *place = (fksdb_place){record, {.offset = offset + record.size}};
    } else if (status == FKSDB_OK) {
        place->next = record;
    }
    return status;
}

FKSDB_INLINE bool is_open(const fksdb_place *place, uint64_t end)
{
    return place->next.key == NULL && place->next.offset < end;
}

/* Moves the place on through the records that start in its page, and before the end. */
static fksdb_status walk_page(const question *asked, uint64_t end, fksdb_place *place)
{
    fksdb_extent page = fksdb_rest_of_page(asked->source, place->next.offset);
    const uint8_t *bytes = NULL;
    page.size = fksdb_min(page.size, end - page.offset);
    fksdb_source_prefetch_all(
        asked->source, (fksdb_extent){FKSDB_RECORDS, page.offset, fksdb_min(page.size, WALK_LEAD)});
    fksdb_status status = fksdb_source_read(asked->source, page, &bytes);
    if (status == FKSDB_OK) {
        place->next.offset += skim(asked, bytes, (size_t)page.size);
    }
    while (status == FKSDB_OK && is_open(place, page.offset + page.size)) {
        status = visit_record(asked, place->next.offset, place);
    }
    return status;
}

/* Moves the place on to within a stride of where it belongs, and walks from there. */
static fksdb_status bisect(const question *asked, uint64_t end, fksdb_place *place)
{
    fksdb_status status = FKSDB_OK;
    uint64_t low = fksdb_units(place->next.offset, FKSDB_SPARSE_STRIDE);
    for (uint64_t high = fksdb_units(end, FKSDB_SPARSE_STRIDE); status == FKSDB_OK && low < high;) {
        uint64_t middle = low + (high - low) / 2;
        uint64_t mark = 0;
        fksdb_place trial = {.last.key = NULL};
        status = fksdb_read_sparse(asked->source, middle, &mark);
        if (status == FKSDB_OK && mark < end) {
            status = visit_record(asked, mark, &trial);
        }
        if (trial.last.key != NULL) {
            *place = trial;
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    while (status == FKSDB_OK && is_open(place, end)) {
        status = walk_page(asked, end, place);
    }
    return status;
}

static fksdb_status search_range(const question *asked, uint64_t start, uint64_t end,
                                 fksdb_place *place)
{
    *place = (fksdb_place){.next.offset = start};
    fksdb_status status = walk_page(asked, end, place);
    if (status == FKSDB_OK && is_open(place, end)) {
        status = asked->reach == WHOLE_RANGE ? bisect(asked, end, place) : FKSDB_NOT_FOUND;
    }
    return status;
}

static fksdb_status fail_separator(const question *asked, const fksdb_descent *range)
{
    return fksdb_source_fail(asked->source, fksdb_node_extent(asked->source->file, range->node),
                             "a separator does not agree with the records");
}

/* The place is at the start of the range, so the last record before it is that of the range before.
 */
static fksdb_status read_last(const question *asked, const fksdb_descent *range, fksdb_place *place)
{
    fksdb_place earlier = {.next.offset = range->before};
    fksdb_status status = FKSDB_OK;
    if (range->before < range->start) {
        status = search_range(asked, range->before, range->start, &earlier);
    }
    if (status == FKSDB_OK && (earlier.last.key == NULL || earlier.next.offset != range->start)) {
        return fail_separator(asked, range);
    }
    place->last = earlier.last;
    return status;
}

static fksdb_status confirm_next(const question *asked, const fksdb_descent *range,
                                 fksdb_place *place)
{
    fksdb_status status = visit_record(asked, place->next.offset, place);
    if (status == FKSDB_OK && place->next.key == NULL) {
        return fail_separator(asked, range);
    }
    return status;
}

static fksdb_status search_by_marks(const question *asked, fksdb_place *place)
{
    fksdb_source *source = asked->source;
    fksdb_descent range;
    fksdb_status status = fksdb_descent_start(source, &range);
    while (status == FKSDB_OK && range.above > 0) {
        status = fksdb_descent_step(source, asked->key, &range);
    }
    if (status == FKSDB_OK) {
        status = search_range(asked, range.start, range.end, place);
    }
    if (status != FKSDB_OK) {
        return status;
    }
    /* A source that verifies does not take a separator's word for a place at an edge of the range,
     * unless the key itself is there, and cannot have a record before the range too. */
    const fksdb_record *inner = asked->side == FKSDB_BEHIND_KEY ? &place->last : &place->next;
    bool verifies = source->verification == FKSDB_VERIFY_ALL;
    bool doubts = verifies && (inner->key == NULL ||
                               !fksdb_record_has_key(inner, asked->key.data, asked->key.size));
    bool needs_last =
        asked->side == FKSDB_BEHIND_KEY || doubts || (verifies && fksdb_keys_repeat(source->file));
    if (needs_last && place->last.key == NULL && range.start > 0) {
        return read_last(asked, &range, place);
    }
    if (doubts && is_open(place, source->file->index.records_size)) {
        return confirm_next(asked, &range, place);
    }
    return FKSDB_OK;
}

fksdb_status fksdb_place_find(fksdb_source *source, fksdb_slice key, fksdb_side side,
                              fksdb_place *place)
{
    const question asked = {source, key, side, WHOLE_RANGE};
    if (fksdb_has_page_index(source->file)) {
        return search_by_marks(&asked, place);
    }
    *place = (fksdb_place){.next.offset = 0};
    return bisect(&asked, source->file->index.records_size, place);
}

fksdb_status fksdb_place_find_nearby(fksdb_source *source, fksdb_slice key, fksdb_place *place)
{
    return search_by_marks(&(question){source, key, FKSDB_BEFORE_KEY, FIRST_PAGE}, place);
}
