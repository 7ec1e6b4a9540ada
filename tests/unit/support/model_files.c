/* Writing a model, and opening and checking the result. */
#include "tests/unit/support/model.h"

fksdb_status model_feed(const model *list, fksdb_writer *writer)
{
    fksdb_status status = FKSDB_OK;
    for (size_t i = 0; status == FKSDB_OK && i < list->count; i++) {
        const model_record *each = &list->records[i];
        status = each->is_deletion ? fksdb_writer_delete(writer, each->key.data, each->key.size)
                                   : fksdb_writer_add(writer, each->key.data, each->key.size,
                                                      each->value.data, each->value.size);
    }
    return status;
}

fksdb_status model_try_write(const model *list, const char *path,
                             const fksdb_writer_options *options, fksdb_error *error)
{
    fksdb_writer_options copy =
        options != NULL ? *options : *WRITING(.flags = FKSDB_WRITER_NO_SYNC);
    fksdb_writer *writer = NULL;
    copy.error = error;
    fksdb_status status = fksdb_writer_open(path, &copy, &writer);
    if (status != FKSDB_OK) {
        return status;
    }
    for (const char *const *at = list->metadata; at != NULL && *at != NULL; at += 2) {
        fksdb_writer_set_metadata(writer, at[0], at[1], strlen(at[1]));
    }
    (void)model_feed(list, writer); /* finishing repeats a failure */
    status = fksdb_writer_finish(writer);
    if (error != NULL) {
        *error = *fksdb_writer_error(writer);
    }
    fksdb_writer_close(writer);
    return status;
}

void model_write(const model *list, const char *path, const fksdb_writer_options *options)
{
    fksdb_error error;
    if (model_try_write(list, path, options, &error) != FKSDB_OK) {
        fail_at(__FILE__, __LINE__, "cannot write:", error.message);
    }
}

blob model_bytes(const model *list, uint32_t writer_flags)
{
    model_write(list, "bytes",
                WRITING(.flags = writer_flags | FKSDB_WRITER_NO_SYNC,
                        .duplicates = (writer_flags & FKSDB_WRITER_FIXED) != 0
                                          ? FKSDB_DUPLICATES_ERROR
                                          : FKSDB_DUPLICATES_ALL));
    return file_read("bytes");
}

fksdb *open_path(const char *path)
{
    fksdb *db = NULL;
    REQUIRE_OK(fksdb_open(path, NULL, &db));
    return db;
}

fksdb_info info_of_path(const char *path)
{
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb *db = open_path(path);
    REQUIRE_OK(fksdb_info_get(db, &info));
    fksdb_close(db);
    return info;
}

void model_compare_path(const model *list, const char *path)
{
    fksdb *db = open_path(path);
    model_compare(list, db);
    fksdb_close(db);
    REQUIRE_OK(fksdb_check(path, NULL));
}
