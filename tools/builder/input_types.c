#include "tools/builder/input_types.h"

#include "tools/text/report.h"

#include <stdlib.h>
#include <string.h>

enum { SAMPLED_RECORDS = 100 };

bool input_type_read(const fksdb *input, const char *name, record_part part, fksdb_type *type)
{
    fksdb_status status = fksdb_type_of(input, (fksdb_role)part, type, NULL);

    if (status == FKSDB_CORRUPT) {
        return report_error(name, 0, "the metadata is damaged; fksdb-check says where");
    }
    return status == FKSDB_OK ||
           report_error(name, 0, "its %s type is from a later release; choose one with --%s-type",
                        part_names[part], part_names[part]);
}

/* Whether its first records are text of the type. */
static bool holds_text_of(const fksdb *input, const fksdb_type *type)
{
    fksdb_cursor *cursor = NULL;
    fksdb_slice parts[PART_COUNT];
    fksdb_error error;
    scratch room = {0};
    bool has_text = false;
    bool is_text = fksdb_cursor_open(input, FKSDB_CURSOR_ANY_ORDER, &cursor) == FKSDB_OK;

    for (int i = 0; is_text && i < SAMPLED_RECORDS &&
                    fksdb_cursor_next(cursor, &parts[PART_KEY], &parts[PART_VALUE]) == FKSDB_OK;
         i++) {
        has_text |= parts[type->role].size > 0;
        is_text = type_read(type, &parts[type->role], &room, &error);
    }
    fksdb_cursor_close(cursor);
    free(room.data);
    return is_text && has_text;
}

/* Any bytes are hex, so that type may well be meant for them as they are. */
static void review_chosen(const fksdb *input, const char *name, const fksdb_type *type)
{
    const char *part = part_names[type->role];
    fksdb_type own;

    if (fksdb_type_of(input, type->role, &own, NULL) != FKSDB_OK ||
        strcmp(own.name, type->name) == 0) {
        return;
    }
    bool changes_meaning = type->size != 0 || (type->kind == FKSDB_KIND_UTF8 && own.size != 0);
    if (own.kind == FKSDB_KIND_HEX) {
        changes_meaning = type->kind == FKSDB_KIND_SIGNED && type->role == FKSDB_KEYS;
    } else if (type->kind == FKSDB_KIND_HEX) {
        changes_meaning = own.size == 0 && holds_text_of(input, type);
    }
    if (changes_meaning) {
        report_warning(
            name, 0,
            "its %ss have %s%s, so their bytes are taken for the type %s as they are; to "
            "convert their text, pipe in fksdb-dump",
            part, type_converts(&own) ? "the type " : "no type",
            type_converts(&own) ? own.name : "", type->name);
    }
}

bool input_types_check(const build_settings *settings, const record_types *types,
                       const fksdb *input, const char *name)
{
    for (record_part part = 0; part < PART_COUNT; part++) {
        const fksdb_type *type = &types->of[part];
        fksdb_type own;
        if (type_is_chosen(&settings->types.of[part])) {
            review_chosen(input, name, type);
        } else if (!input_type_read(input, name, part, &own)) {
            return false;
        } else if (strcmp(own.name, type->name) != 0) {
            return report_error(name, 0,
                                "its %s type is %s, but that of %s is %s; to merge their bytes as "
                                "they are, choose one with --%s-type",
                                part_names[part], own.name,
                                settings->base != NULL ? settings->base : "the first fksdb input",
                                type->name, part_names[part]);
        }
    }
    return true;
}
