#include "tools/builder/losses.h"

#include "tools/common/slices.h"
#include "tools/common/units.h"

#define UPDATE_ADVICE "to change some keys and keep all else, use --update"

/* With no flag that speaks of an update, only so great a loss is evidence of one. */
enum { EVIDENT_LOSS = 100 };

static bool check_record_count(const build_settings *settings, uint64_t old_count, uint64_t count)
{
    bool deletes = settings->deletions.count > 0;
    bool looks_like_update = deletes || settings->writing.duplicates == FKSDB_DUPLICATES_LAST;

    if (count == 0 && old_count > 0 && deletes) {
        return report_error(settings->output, 0,
                            "the input has no records, so all would be lost; to delete keys from "
                            "this file, name it as an input too");
    }
    if (count == 0 && old_count > 0) {
        report_warning(settings->output, 0, "the input has no records, so this is now empty");
    } else if (!settings->is_preflight &&
               count * (looks_like_update ? 2 : EVIDENT_LOSS) < old_count) {
        report_warning(settings->output, 0,
                       "this had %s keys, but the input has only %s record%s; " UPDATE_ADVICE,
                       readable_count(old_count).text, readable_count(count).text, plural(count));
    }
    return true;
}

bool losses_check_output(const build_settings *settings, const record_types *types,
                         uint64_t record_count)
{
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb *old = NULL;

    if (fksdb_open(settings->output, NULL, &old) != FKSDB_OK) {
        return true;
    }
    (void)fksdb_info_get(old, &info);
    for (record_part part = 0; part < PART_COUNT; part++) {
        fksdb_slice type;
        if (!type_is_chosen(&settings->types.of[part]) && !type_converts(&types->of[part]) &&
            fksdb_metadata_get(old, type_entry_names[part], &type) == FKSDB_OK) {
            report_warning(settings->output, 0,
                           "its %ss had the type %s, and now have none; give --%s-type again, or "
                           "as text if that is meant",
                           part_names[part], quote(type.data, type.size).text, part_names[part]);
        }
    }
    fksdb_close(old);
    return check_record_count(settings, info.key_count, record_count);
}

bool losses_may_drop_values(const build_settings *settings, const database *input)
{
    fksdb_duplicates rule = settings->writing.duplicates;

    return !settings->is_preflight && input->info.record_count > input->info.key_count &&
           (rule == FKSDB_DUPLICATES_FIRST || rule == FKSDB_DUPLICATES_LAST);
}

void losses_warn_of_values(const char *name)
{
    report_warning(
        name, 0,
        "it has keys with several values, of which --duplicates keeps only one; " UPDATE_ADVICE);
}

/* A key whose one value is among its several old ones came from the input. */
static bool has_cut_key(fksdb_cursor *old, fksdb_cursor *result)
{
    fksdb_slice before = {NULL, 0};
    fksdb_slice key;
    fksdb_slice kept;
    fksdb_slice value;

    for (bool is_judged = false; fksdb_cursor_next(old, &key, NULL) == FKSDB_OK; before = key) {
        bool repeats = before.data != NULL && slices_equal(before, key);
        if (repeats && !is_judged &&
            fksdb_cursor_find(result, key.data, key.size, &kept) == FKSDB_OK) {
            fksdb_status status = fksdb_cursor_find(old, key.data, key.size, &value);
            for (; status == FKSDB_OK; status = fksdb_cursor_next_value(old, &value)) {
                if (slices_equal(value, kept)) {
                    return true;
                }
            }
        }
        is_judged = repeats;
    }
    return false;
}

void losses_review_values(const build_settings *settings, const database *input, const char *name)
{
    fksdb *result = NULL;
    fksdb_cursor *cursors[2] = {NULL, NULL};

    if (fksdb_open(settings->output, NULL, &result) != FKSDB_OK ||
        fksdb_cursor_open(input->db, 0, &cursors[0]) != FKSDB_OK ||
        fksdb_cursor_open(result, 0, &cursors[1]) != FKSDB_OK ||
        has_cut_key(cursors[0], cursors[1])) {
        losses_warn_of_values(name);
    }
    fksdb_cursor_close(cursors[0]);
    fksdb_cursor_close(cursors[1]);
    fksdb_close(result);
}
