/* Comparing two databases. If both have key order, their scans are merged. Otherwise each is
 * scanned in turn, and its keys are looked up in the other. */
#include "libfksdb/reader/cursor.h"
#include "libfksdb/reader/handle.h"

#include <stdlib.h>

typedef struct {
    fksdb_cursor *cursor;
    bool is_found; /* it stands at the values of a key that was looked up, and not in its scan */
    bool has_record;
    fksdb_slice key, value;
} diff_side;

struct fksdb_diff {
    diff_side before, after;
    enum { DIFF_MERGING, DIFF_SCANNING_BEFORE, DIFF_SCANNING_AFTER } stage;
    bool has_started;
    uint8_t *key_copy; /* if a side is remote, as its keys then live only until the next call */
    fksdb_error error; /* its status is the first failure */
};

fksdb_status fksdb_diff_open(const fksdb *before, const fksdb *after, fksdb_diff **diff)
{
    const uint64_t flags = FKSDB_CURSOR_VERIFY | FKSDB_CURSOR_ANY_ORDER;
    fksdb_diff *made = calloc(1, sizeof *made);
    *diff = NULL;
    if (made == NULL || fksdb_cursor_open(before, flags, &made->before.cursor) != FKSDB_OK ||
        fksdb_cursor_open(after, flags, &made->after.cursor) != FKSDB_OK ||
        ((before->store != NULL || after->store != NULL) &&
         (made->key_copy = malloc(FKSDB_MAX_KEY_SIZE)) == NULL)) {
        fksdb_diff_close(made);
        return FKSDB_NO_MEMORY;
    }
    if (!fksdb_layout_of(before->flags)->has_key_order ||
        !fksdb_layout_of(after->flags)->has_key_order) {
        made->stage = DIFF_SCANNING_BEFORE;
    }
    fksdb_cursor_find_exactly(made->before.cursor);
    fksdb_cursor_find_exactly(made->after.cursor);
    *diff = made;
    return FKSDB_OK;
}

void fksdb_diff_close(fksdb_diff *diff)
{
    if (diff != NULL) {
        fksdb_cursor_close(diff->before.cursor);
        fksdb_cursor_close(diff->after.cursor);
        free(diff->key_copy);
        free(diff);
    }
}

const fksdb_error *fksdb_diff_error(const fksdb_diff *diff)
{
    return &diff->error;
}

/* After a failure the side has no record, so that every loop ends. */
static void note_step(fksdb_diff *diff, diff_side *side, fksdb_status status)
{
    side->has_record = status == FKSDB_OK;
    if (status != FKSDB_OK && status != FKSDB_NOT_FOUND && diff->error.status == FKSDB_OK) {
        diff->error = *fksdb_cursor_error(side->cursor);
    }
}

static void step_side(fksdb_diff *diff, diff_side *side)
{
    note_step(diff, side,
              side->is_found ? fksdb_cursor_next_value(side->cursor, &side->value)
                             : fksdb_cursor_next(side->cursor, &side->key, &side->value));
}

static void find_on_side(fksdb_diff *diff, diff_side *side, fksdb_slice key)
{
    side->is_found = true;
    side->key = key;
    note_step(diff, side, fksdb_cursor_find(side->cursor, key.data, key.size, &side->value));
}

static fksdb_slice keep_key(const fksdb_diff *diff, fksdb_slice key)
{
    key.data = diff->key_copy != NULL ? memcpy(diff->key_copy, key.data, key.size) : key.data;
    return key;
}

static int compare_slices(fksdb_slice a, fksdb_slice b)
{
    return fksdb_key_compare(a.data, a.size, b.data, b.size);
}

static bool side_has(const diff_side *side, fksdb_slice key)
{
    return side->has_record && compare_slices(side->key, key) == 0;
}

/* Moves both sides past a key that at least one has. */
static fksdb_change judge_key(fksdb_diff *diff, fksdb_slice key)
{
    bool is_before = side_has(&diff->before, key);
    bool is_after = side_has(&diff->after, key);
    fksdb_change change = is_before ? FKSDB_KEY_REMOVED : FKSDB_KEY_ADDED;
    if (is_before && is_after) {
        change = FKSDB_KEY_UNCHANGED;
    }
    while (is_before || is_after) {
        if (change == FKSDB_KEY_UNCHANGED &&
            (is_before != is_after || compare_slices(diff->before.value, diff->after.value) != 0)) {
            change = FKSDB_KEY_CHANGED;
        }
        if (is_before) {
            step_side(diff, &diff->before);
            is_before = side_has(&diff->before, key);
        }
        if (is_after) {
            step_side(diff, &diff->after);
            is_after = side_has(&diff->after, key);
        }
    }
    return change;
}

static bool next_merged(fksdb_diff *diff, fksdb_slice *key, fksdb_change *change)
{
    const diff_side *before = &diff->before;
    const diff_side *after = &diff->after;
    if (!before->has_record && !after->has_record) {
        return false;
    }
    bool before_leads =
        before->has_record && (!after->has_record || compare_slices(before->key, after->key) < 0);
    *key = keep_key(diff, before_leads ? before->key : after->key);
    *change = judge_key(diff, *key);
    return true;
}

static bool next_looked_up(fksdb_diff *diff, fksdb_slice *key, fksdb_change *change)
{
    if (diff->stage == DIFF_SCANNING_BEFORE && diff->before.has_record) {
        *key = keep_key(diff, diff->before.key);
        find_on_side(diff, &diff->after, *key);
        *change = judge_key(diff, *key);
        return true;
    }
    if (diff->stage == DIFF_SCANNING_BEFORE) {
        diff->stage = DIFF_SCANNING_AFTER;
        diff->after.is_found = false;
        step_side(diff, &diff->after);
    }
    while (diff->after.has_record && diff->error.status == FKSDB_OK) {
        *key = keep_key(diff, diff->after.key);
        find_on_side(diff, &diff->before, *key);
        *change = judge_key(diff, *key);
        if (*change == FKSDB_KEY_ADDED) {
            return true;
        }
    }
    return false;
}

fksdb_status fksdb_diff_next(fksdb_diff *diff, fksdb_slice *key, fksdb_change *change)
{
    if (!diff->has_started) {
        diff->has_started = true;
        step_side(diff, &diff->before);
        if (diff->stage == DIFF_MERGING) {
            step_side(diff, &diff->after);
        }
    }
    bool has_key = diff->error.status == FKSDB_OK &&
                   (diff->stage == DIFF_MERGING ? next_merged : next_looked_up)(diff, key, change);
    return diff->error.status != FKSDB_OK || has_key ? diff->error.status : FKSDB_NOT_FOUND;
}
