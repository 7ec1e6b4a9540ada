#include "tools/builder/metadata.h"

#include "tools/builder/assignments.h"
#include "tools/builder/database.h"
#include "tools/builder/input_types.h"
#include "tools/common/slices.h"

#include <stdlib.h>
#include <string.h>

static bool set(fksdb_writer *writer, fksdb_slice name, fksdb_slice value)
{
    char *text = strndup(name.data, name.size);

    if (text == NULL) {
        return report_no_memory("the metadata");
    }
    fksdb_status status = fksdb_writer_set_metadata(writer, text, value.data, value.size);
    free(text);
    return status == FKSDB_OK || report_library_error(NULL, fksdb_writer_error(writer));
}

static bool is_given_anew(const build_settings *settings, fksdb_slice name)
{
    return slices_equal(name, slice_of(FKSDB_KEY_TYPE_NAME)) ||
           slices_equal(name, slice_of(FKSDB_VALUE_TYPE_NAME)) ||
           assignments_have(&settings->metadata, name);
}

static bool report_damage(const char *name)
{
    return report_error(name, 0, "the metadata is damaged; fksdb-check says where");
}

static bool copy_entries(const build_settings *settings, fksdb_writer *writer, const fksdb *input,
                         const char *input_name)
{
    const size_t prefix_size = strlen(RESERVED_PREFIX);
    fksdb_slice name;
    fksdb_slice value;
    fksdb_status status = FKSDB_OK;

    for (size_t i = 0; (status = fksdb_metadata_at(input, i, &name, &value)) == FKSDB_OK; i++) {
        if (is_given_anew(settings, name)) {
            continue;
        }
        /* It may describe that file's bytes, and be untrue of the new one. */
        if (name.size >= prefix_size && memcmp(name.data, RESERVED_PREFIX, prefix_size) == 0 &&
            !columns_have_entry(name) && !slices_equal(name, slice_of(FKSDB_VALUE_DTYPE_NAME))) {
            report_warning(input_name, 0,
                           "the metadata %s is from a later release, and is left out",
                           quote(name.data, name.size).text);
        } else if (!set(writer, name, value)) {
            return false;
        }
    }
    return status == FKSDB_NOT_FOUND || report_damage(input_name);
}

static bool inherit(const build_settings *settings, fksdb_writer *writer, const char *path,
                    record_types *types, build_columns *columns)
{
    database input;
    bool is_sound = database_open(&input, path, &settings->writing, 0) &&
                    copy_entries(settings, writer, input.db, stream_name(path)) &&
                    columns_inherit(columns, input.db, stream_name(path));

    for (record_part part = 0; is_sound && part < PART_COUNT; part++) {
        is_sound = type_is_chosen(&types->of[part]) ||
                   input_type_read(input.db, stream_name(path), part, &types->of[part]);
    }
    database_close(&input);
    return is_sound;
}

/* The writer has taken over the entries. A new type converts none of the base's bytes. */
static bool follow_base(const build_settings *settings, fksdb_writer *writer, record_types *types,
                        build_columns *columns)
{
    const fksdb *base = fksdb_writer_base(writer);
    fksdb_info info = FKSDB_INFO_INIT;

    (void)fksdb_info_get(base, &info);
    for (record_part part = 0; part < PART_COUNT; part++) {
        fksdb_type *type = &types->of[part];
        fksdb_type own;
        if (!input_type_read(base, settings->base, part, &own)) {
            return false;
        }
        *type = type_is_chosen(type) ? *type : own;
        if (info.record_count > 0 && strcmp(own.name, type->name) != 0) {
            report_warning(settings->base, 0,
                           "its %s type changes from %s to %s, but an update converts none of its "
                           "records; for that, build it anew from fksdb-dump",
                           part_names[part], own.name, type->name);
        }
        if (!type_converts(type)) {
            (void)fksdb_writer_remove_metadata(writer, type_entry_names[part]);
        }
    }
    columns->guide.refuses = true;
    columns->is_mixed = info.record_count > 0;
    if (info.record_count == 0 && settings->patch == NULL) {
        columns_forget(writer);
        return true;
    }
    return columns_inherit(columns, base, settings->base);
}

/* Those of the update's base, or else of the first fksdb input. */
static bool inherit_from_first(const build_settings *settings, fksdb_writer *writer,
                               record_types *types, build_columns *columns)
{
    const path_list *inputs = &settings->inputs;

    if (settings->base != NULL) {
        return follow_base(settings, writer, types, columns);
    }
    for (size_t i = 0; i < inputs->count; i++) {
        if (database_is_at(inputs->items[i])) {
            return inherit(settings, writer, inputs->items[i], types, columns);
        }
    }
    return true;
}

bool metadata_apply(const build_settings *settings, fksdb_writer *writer, record_types *types,
                    build_columns *columns)
{
    *types = settings->types;
    bool is_sound = inherit_from_first(settings, writer, types, columns);

    for (size_t i = 0; is_sound && i < settings->metadata.count; i++) {
        const char *assignment = settings->metadata.items[i];
        fksdb_slice name = assignment_name(assignment);
        is_sound = set(writer, name, slice_of(assignment + name.size + 1));
    }
    for (record_part part = 0; is_sound && part < PART_COUNT; part++) {
        is_sound = !type_converts(&types->of[part]) ||
                   set(writer, slice_of(type_entry_names[part]), slice_of(types->of[part].name));
    }
    return is_sound;
}

bool metadata_finish(const build_settings *settings, fksdb_writer *writer,
                     const build_columns *columns)
{
    size_t used = 2 * (sizeof FKSDB_VALUE_TYPE_NAME + sizeof(fksdb_type));
    fksdb_info info = FKSDB_INFO_INIT;

    if (settings->base != NULL && fksdb_info_get(fksdb_writer_base(writer), &info) == FKSDB_OK) {
        used += (size_t)(info.metadata_bytes / (info.shard_count > 0 ? info.shard_count : 1));
    }
    for (size_t i = 0; i < settings->metadata.count; i++) {
        used += strlen(settings->metadata.items[i]);
    }
    return used > FKSDB_MAX_METADATA_SIZE ||
           columns_record(columns, writer, FKSDB_MAX_METADATA_SIZE - used);
}
