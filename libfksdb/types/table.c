#include "libfksdb/types/types.h"

#include <stdarg.h>
#include <stdio.h>

static const char *role_name(fksdb_role role)
{
    return role == FKSDB_KEYS ? "key" : "value";
}

fksdb_status fksdb_type_refuse(fksdb_role role, fksdb_text text, fksdb_error *error,
                               const char *format, ...)
{
    char shown[128];
    char cause[256];
    va_list arguments;
    if (error == NULL) {
        return FKSDB_WRONG_TYPE;
    }
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fksdb_escape(shown, sizeof shown, text.at, (size_t)(text.end - text.at), FKSDB_ESCAPE_QUOTED);
    return FKSDB_FAIL(error, FKSDB_WRONG_TYPE, NULL, "the %s \"%s\" %s", role_name(role), shown,
                      cause);
}
