#include "libfksdb/updater/entries.h"

#include "libfksdb/reader/handle.h"
#include "libfksdb/writer/writer.h"

#include <stdlib.h>

bool fksdb_metadata_has(const fksdb *db, const char *name, const fksdb_slice *value)
{
    fksdb_slice own;
    return fksdb_metadata_get(db, name, &own) == FKSDB_OK &&
           (value == NULL || fksdb_key_compare(own.data, own.size, value->data, value->size) == 0);
}

fksdb_status fksdb_metadata_visit(const fksdb *db, fksdb_entry_visitor *visit, void *context,
                                  fksdb_error *error)
{
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK; i++) {
        fksdb_slice name;
        fksdb_slice value;
        status = fksdb_metadata_at(db, i, &name, &value);
        if (status == FKSDB_NOT_FOUND) {
            return FKSDB_OK;
        }
        if (status != FKSDB_OK) {
            return FKSDB_FAIL(error, status, db->path, "the metadata is damaged");
        }
        char *text = strndup(name.data, name.size);
        status = text != NULL ? visit(context, text, value) : fksdb_fail_memory(error);
        free(text);
    }
    return status;
}

fksdb_status fksdb_metadata_take(void *context, const char *name, fksdb_slice value)
{
    fksdb_writer *writer = context;
    char shown[128];
    if (fksdb_metadata_is_allowed(name, value)) {
        return fksdb_metadata_set(&writer->metadata, &writer->build, name, value);
    }
    if (strcmp(name, FKSDB_KEY_TYPE_NAME) == 0 || strcmp(name, FKSDB_VALUE_TYPE_NAME) == 0) {
        return FKSDB_FAIL(&writer->error, FKSDB_UNSUPPORTED, writer->build.path,
                          "the %s is from a later release; upgrade fksdb", name);
    }
    /* It may describe the base's bytes, and be untrue of the result. */
    fksdb_text_escape(shown, sizeof shown, name, strlen(name));
    fksdb_context_warn(&writer->build,
                       "the metadata \"%s\" is from a later release, and is left out", shown);
    return FKSDB_OK;
}
