#include "tools/builder/deletions.h"

#include "tools/text/keyfile.h"

#include <stdio.h>

/* The writer tells only so many lists apart, so the files past that share the last. */
static uint32_t list_of(size_t file)
{
    return file < 63 ? (uint32_t)file : 63;
}

static bool load_file(deletions *self, keyfile *keys, uint32_t list, fksdb_writer *writer)
{
    keyfile_result result = KEYFILE_DRAINED;
    char number[FKSDB_NETWORK_SIZE];
    fksdb_slice key;

    keyfile_split_ranges(keys);
    while (result == KEYFILE_KEY || result == KEYFILE_DRAINED) {
        result = keyfile_next(keys, &key, number);
        if (result != KEYFILE_KEY) {
            continue;
        }
        self->lists_with_keys |= (uint64_t)1 << list;
        if (fksdb_writer_delete_from(writer, key.data, key.size, list) != FKSDB_OK) {
            return report_library_error(NULL, fksdb_writer_error(writer));
        }
    }
    return result == KEYFILE_END;
}

bool deletions_load(deletions *self, const build_settings *settings, const fksdb_type *type,
                    fksdb_writer *writer)
{
    bool is_sound = true;

    for (size_t i = 0; is_sound && i < settings->deletions.count; i++) {
        keyfile *keys = keyfile_open(settings->deletions.items[i], &settings->parsing.text, type);
        is_sound = keys != NULL && load_file(self, keys, list_of(i), writer);
        keyfile_close(keys);
    }
    return is_sound;
}

void deletions_review(const deletions *self, const build_settings *settings,
                      const fksdb_writer_counts *counts)
{
    uint64_t unmatched = self->lists_with_keys & ~counts->matched_lists;

    for (size_t i = 0; i < settings->deletions.count; i++) {
        const char *name = stream_name(settings->deletions.items[i]);
        if ((unmatched >> list_of(i) & 1) == 0) {
            continue;
        }
        char tag[40];
        (void)snprintf(tag, sizeof tag, "unmatched-delete %zu", i + 1);
        message_tag(tag);
        if (settings->is_one_shard) {
            report_note(name, 0, "no key of this --delete list is in this shard");
        } else {
            report_warning(name, 0,
                           "no key of this --delete list is in the input; keys must match byte for "
                           "byte, so check its spaces, quotes and --encoding");
        }
    }
}
