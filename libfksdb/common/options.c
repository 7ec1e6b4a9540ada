#include "libfksdb/common/options.h"

#include "libfksdb/common/error.h"

typedef struct {
    size_t struct_size;
    fksdb_error *error;
} options_start;

fksdb_status fksdb_options_copy(void *copy, size_t size, size_t least_size, const void *options)
{
    memset(copy, 0, size);
    if (options != NULL) {
        options_start start;
        memcpy(&start, options, sizeof start);
        if (start.struct_size < least_size) {
            return FKSDB_FAIL(start.error, FKSDB_INVALID_ARGUMENT, NULL,
                              "the options have no struct_size: start from their _INIT macro");
        }
        for (size_t i = size; i < start.struct_size; i++) {
            if (((const uint8_t *)options)[i] != 0) {
                return FKSDB_FAIL(start.error, FKSDB_INVALID_ARGUMENT, NULL,
                                  "an option needs a newer release of libfksdb");
            }
        }
        memcpy(copy, options, (size_t)fksdb_min(size, start.struct_size));
    }
    memcpy(copy, &size, sizeof size);
    return FKSDB_OK;
}
