/* Each entry caches one word of its record's sort order, so most steps never touch the records. The
 * entries are split in place on the highest bits in which their words differ; where all words are
 * equal, the next word is loaded. */
#include "libfksdb/writer/sort/radix.h"

enum { FEW = 24, SOME = 255, DIGITS = 256, RADIX_PREFETCH = 12 };

typedef struct {
    const uint8_t *records;
    fksdb_order order;
} sort_input;

static void load_words(fksdb_sort_entry *entries, size_t count, const sort_input *input, int level)
{
    for (size_t i = 0; i < count; i++) {
        if (i + RADIX_PREFETCH < count) {
            __builtin_prefetch(input->records + entries[i + RADIX_PREFETCH].offset);
        }
        fksdb_pending_record pending;
        fksdb_pending_decode(input->records, entries[i].offset, &pending);
        entries[i].word = fksdb_order_word(input->order, &pending, entries[i].offset, level);
    }
}

static void sort_from(fksdb_sort_entry *entries, size_t count, const sort_input *input, int level);

/* For entries that are all within a few places of where they belong. Each recursion is on fewer
 * than that. */
// NOLINTNEXTLINE(misc-no-recursion)
static void sort_by_insertion(fksdb_sort_entry *entries, size_t count, const sort_input *input,
                              int level)
{
    for (size_t i = 1; i < count; i++) {
        fksdb_sort_entry entry = entries[i];
        size_t at = i;
        for (; at > 0 && entries[at - 1].word > entry.word; at--) {
            entries[at] = entries[at - 1];
        }
        entries[at] = entry;
    }
    for (size_t start = 0, end = 1; end < count; start = end++) {
        while (end < count && entries[end].word == entries[start].word) {
            end++;
        }
        if (FKSDB_UNLIKELY(end - start > 1)) {
            sort_from(entries + start, end - start, input, level);
        }
    }
}

FKSDB_INLINE int digit_shift(uint64_t differing)
{
    return differing < DIGITS ? 0 : 56 - __builtin_clzll(differing);
}

/* As split_many, but through a copy, which is quicker for so few. False, with nothing changed, if a
 * group would be too large to sort by insertion. */
FKSDB_NOINLINE bool spread_some(fksdb_sort_entry *entries, size_t count, uint64_t differing)
{
    int shift = digit_shift(differing);
    fksdb_sort_entry copy[SOME];
    uint8_t next[DIGITS] = {0};
    uint64_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        copy[i] = entries[i];
        largest = fksdb_max(largest, ++next[entries[i].word >> shift & 0xff]);
    }
    if (largest > FEW) {
        return false;
    }
    /* The sums of eight counts at a time, of which none overflows a byte. */
    for (uint64_t digit = 0, before = 0; digit < DIGITS; digit += 8) {
        uint64_t ends = (fksdb_load_64(next + digit) + before) * UINT64_C(0x0101010101010101);
        fksdb_store_64(next + digit, ends);
        before = ends >> 56;
    }
    for (size_t i = 0; i < count; i++) {
        entries[--next[copy[i].word >> shift & 0xff]] = copy[i];
    }
    return true;
}

/* Groups entries by the eight bits from the highest that differs, and sets where each group ends.
 */
static size_t split_many(fksdb_sort_entry *entries, size_t count, uint64_t differing, size_t *ends)
{
    int shift = digit_shift(differing);
    size_t next[DIGITS] = {0};
    for (size_t i = 0; i < count; i++) {
        next[entries[i].word >> shift & 0xff]++;
    }
    uint8_t digits[DIGITS];
    size_t limits[DIGITS];
    size_t groups = 0;
    for (size_t digit = 0, end = 0; digit < DIGITS; digit++) {
        size_t size = next[digit];
        next[digit] = end;
        end += size;
        limits[digit] = end;
        ends[groups] = end;
        digits[groups] = (uint8_t)digit;
        groups += size > 0;
    }
    /* Each swap puts one entry in its place. Sweeping on, rather than following the entry that
     * came back, keeps the swaps independent, so their cache misses overlap. */
    for (size_t open = groups; open > 1;) {
        size_t still_open = 0;
        for (size_t i = 0; i < open; i++) {
            uint8_t digit = digits[i];
            for (size_t at = next[digit]; at < limits[digit]; at++) {
                fksdb_sort_entry entry = entries[at];
                size_t place = next[entry.word >> shift & 0xff]++;
                entries[at] = entries[place];
                entries[place] = entry;
            }
            digits[still_open] = digit;
            still_open += next[digit] < limits[digit];
        }
        open = still_open;
    }
    return groups;
}

/* Loops on the largest group and recurses on the others, so the depth is at most log2(count). */
// NOLINTNEXTLINE(misc-no-recursion)
static void sort_from(fksdb_sort_entry *entries, size_t count, const sort_input *input, int level)
{
    while (count > 1) {
        uint64_t differing = 0;
        for (size_t i = 1; i < count; i++) {
            differing |= entries[i].word ^ entries[0].word;
        }
        if (differing == 0) {
            level = fksdb_order_next_level(input->order, level, entries[0].word);
            load_words(entries, count, input, level);
            continue;
        }
        if (count <= FEW || (count <= SOME && spread_some(entries, count, differing))) {
            sort_by_insertion(entries, count, input, level);
            return;
        }
        size_t ends[DIGITS];
        size_t groups = split_many(entries, count, differing, ends);
        fksdb_sort_entry *largest = entries;
        size_t total = count;
        count = 0;
        for (size_t i = 0, start = 0; i < groups; start = ends[i++]) {
            size_t size = ends[i] - start;
            if (size > total / 2) {
                largest = entries + start;
                count = size;
            } else if (size > 1) {
                sort_from(entries + start, size, input, level);
            }
        }
        entries = largest;
    }
}

void fksdb_radix_sort(fksdb_sort_entry *entries, size_t count, const uint8_t *records,
                      fksdb_order order)
{
    int level = fksdb_order_first_level(order);
    bool is_in_order = true;
    fksdb_pending_record before = {0};
    for (size_t i = 0, offset = 0; i < count; offset += entries[i++].size) {
        fksdb_pending_record pending;
        fksdb_prefetch(records, offset + 1024); /* another processor wrote them */
        size_t size = fksdb_pending_decode(records, offset, &pending);
        entries[i] = (fksdb_sort_entry){fksdb_order_word(order, &pending, offset, level),
                                        (uint32_t)offset, (uint32_t)size};
        if (is_in_order) {
            is_in_order = i == 0 || fksdb_order_precedes(order, &before, 0, &pending, 1);
            before = pending;
        }
    }
    if (!is_in_order) {
        sort_from(entries, count, &(sort_input){records, order}, level);
    }
}
