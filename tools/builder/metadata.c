#include "tools/builder/metadata.h"

#include "tools/builder/assignments.h"
#include "tools/builder/database.h"
#include "tools/builder/input_types.h"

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

static fksdb_slice slice_of(const char *text)
{
    return (fksdb_slice){text, strlen(text)};
}

static bool are_equal(fksdb_slice a, fksdb_slice b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static bool is_given_anew(const build_settings *settings, fksdb_slice name)
{
    return are_equal(name, slice_of(FKSDB_KEY_TYPE_NAME)) ||
           are_equal(name, slice_of(FKSDB_VALUE_TYPE_NAME)) ||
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
        if (name.size >= prefix_size && memcmp(name.data, RESERVED_PREFIX, prefix_size) == 0) {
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
                    record_types *types)
{
    database input;
    bool is_sound = database_open(&input, path, &settings->writing, 0) &&
                    copy_entries(settings, writer, input.db, stream_name(path));

    for (record_part part = 0; is_sound && part < PART_COUNT; part++) {
        is_sound = type_is_chosen(&types->of[part]) ||
                   input_type_read(input.db, stream_name(path), part, &types->of[part]);
    }
    database_close(&input);
    return is_sound;
}

bool metadata_apply(const build_settings *settings, fksdb_writer *writer, record_types *types)
{
    const path_list *inputs = &settings->inputs;
    size_t first = 0;

    *types = settings->types;
    while (first < inputs->count && !database_is_at(inputs->items[first])) {
        first++;
    }
    bool is_sound =
        first == inputs->count || inherit(settings, writer, inputs->items[first], types);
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
