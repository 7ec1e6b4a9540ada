#include "libfksdb/common/error.h"

#include "libfksdb/common/utf8.h"
#include "libfksdb/os/input.h"

#include <stdarg.h>
#include <stdio.h>

/* A longer path loses its start, so that the cause still fits in the message. */
enum { PATH_SHOWN = 480 };

const char *fksdb_version(void)
{
    return FKSDB_VERSION;
}

const char *fksdb_status_message(fksdb_status status)
{
    static const char *const messages[] = {
        [FKSDB_OK] = "success",
        [FKSDB_NOT_FOUND] = "not found",
        [FKSDB_OTHER_SHARD] = "the key belongs to a shard that is not open",
        [FKSDB_IO_ERROR] = "a system call failed",
        [FKSDB_NO_MEMORY] = "out of memory",
        [FKSDB_NOT_FKSDB] = "not an fksdb file",
        [FKSDB_UNSUPPORTED] = "the file needs a newer release of fksdb",
        [FKSDB_CORRUPT] = "the file is corrupt",
        [FKSDB_NEEDS_CURSOR] = "a compressed, remote or ip file needs a cursor (fksdb_cursor_find)",
        [FKSDB_TOO_LARGE] = "past a size limit",
        [FKSDB_DUPLICATE_KEY] = "duplicate key",
        [FKSDB_INVALID_ARGUMENT] = "invalid argument",
        [FKSDB_CANCELLED] = "cancelled",
        [FKSDB_UNORDERED] = "the file has the fixed layout, and so no key order",
        [FKSDB_WRONG_SIZE] = "a record differs in size from the first",
        [FKSDB_CONFLICT] = "the database is not the one that the changes are for",
        [FKSDB_WRONG_TYPE] = "not valid for the type",
        [FKSDB_CHANGED] = "the file has been replaced since it was opened",
    };
    return (size_t)status < sizeof messages / sizeof *messages ? messages[status]
                                                               : "unknown status";
}

fksdb_status fksdb_verdict_status(const fksdb_verdict *verdict, const char *path,
                                  fksdb_error *error)
{
    static const fksdb_status statuses[] = {[FKSDB_ACCEPTED] = FKSDB_OK,
                                            [FKSDB_FOREIGN] = FKSDB_NOT_FKSDB,
                                            [FKSDB_NEWER] = FKSDB_UNSUPPORTED,
                                            [FKSDB_DAMAGED] = FKSDB_CORRUPT};
    return verdict->kind == FKSDB_ACCEPTED
               ? FKSDB_OK
               : FKSDB_FAIL(error, statuses[verdict->kind], path, "%s", verdict->cause);
}

/* The length of the printable UTF-8 character at bytes, or 0. */
static size_t printable_size(const uint8_t *bytes, size_t available)
{
    uint32_t code = 0;
    size_t size = fksdb_utf8_decode(bytes, available, &code);
    return code >= 0x20 && (code < 0x7f || code >= 0xa0) ? size : 0;
}

/* The letter that stands for a byte after a backslash, or 0. */
static char escape_letter(uint8_t byte, fksdb_escape_style style)
{
    static const char special[] = "\t\n\r\"\\";
    static const char letters[] = "tnr\"\\";
    const char *found = memchr(special, byte, style == FKSDB_ESCAPE_QUOTED ? 5 : 3);
    if (found == NULL || style == FKSDB_ESCAPE_HEX) {
        return 0;
    }
    return letters[found - special];
}

size_t fksdb_escape(char *text, size_t capacity, const void *bytes, size_t size,
                    fksdb_escape_style style)
{
    const uint8_t *source = bytes;
    size_t length = 0;
    size_t done = 0;
    while (done < size && length + sizeof "\\xff..." <= capacity) {
        size_t printable = printable_size(source + done, size - done);
        char letter = escape_letter(source[done], style);
        if (letter != 0) {
            text[length++] = '\\';
            text[length++] = letter;
            done++;
        } else if (printable == 0) {
            length += (size_t)snprintf(text + length, capacity - length, "\\x%02x", source[done++]);
        } else {
            memcpy(text + length, source + done, printable);
            length += printable;
            done += printable;
        }
    }
    return length +
           (size_t)snprintf(text + length, capacity - length, "%s", done < size ? "..." : "");
}

void fksdb_error_set(fksdb_error *error, fksdb_status status, int system_error, const char *path,
                     const char *format, ...)
{
    if (error == NULL) {
        return;
    }
    char text[400];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    char shown[PATH_SHOWN + 8] = "";
    size_t cut = 0;
    if (path != NULL) {
        size_t size = strlen(path);
        cut = size > PATH_SHOWN ? size - PATH_SHOWN : 0;
        fksdb_text_escape(shown, sizeof shown, path + cut, size - cut);
    }
    char buffer[100];
    const char *cause =
        system_error != 0 ? fksdb_os_describe_error(system_error, buffer, sizeof buffer) : "";
    error->status = status;
    error->system_error = system_error;
    (void)snprintf(error->message, sizeof error->message, "%s%s%s%s%s%s", cut > 0 ? "..." : "",
                   shown, path != NULL ? ": " : "", text, system_error != 0 ? ": " : "", cause);
}
