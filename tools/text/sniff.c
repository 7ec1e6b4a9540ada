#include "tools/text/sniff.h"

#include "fksdb.h"
#include "tools/text/recode.h"
#include "tools/text/report.h"
#include "tools/text/unpack.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

static const struct {
    size_t offset;
    const char *magic;
    size_t size;
    const char *advice;
} kinds[] = {
    {0, MAGIC(FKSDB_MAGIC), "an fksdb file; list its keys with fksdb-dump --format keys"},
    {0, MAGIC("PK\3\4"),
     "a spreadsheet (xlsx, ods) or another zip archive; save the sheet as CSV, "
     "or pipe the archive through unzip -p"},
    {0, MAGIC("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), "an Excel spreadsheet; save it as CSV"},
    {0, MAGIC("\x1f\x8b\x08"), "a gzip file that was compressed again; unpack it first"},
    {0, MAGIC("\x28\xb5\x2f\xfd"), "a zstd file that was compressed again; unpack it first"},
    {0, MAGIC("\3757zXZ\0"), "an xz file; pipe it through xz -dc"},
    {0, MAGIC("\x1f\x9d"), "a file from compress; pipe it through gzip -dc"},
    {0, MAGIC("\x1f\xa0"), "an lzh file; pipe it through gzip -dc"},
    {0, MAGIC("\x1f\x9e\x08"), "a file from an early gzip; pipe it through gzip -dc"},
    {0, MAGIC("\x1f\x1e\0"), "a file from pack; pipe it through gzip -dc"},
    {0, MAGIC("]\0\0"), "an lzma file; pipe it through xz -dc"},
    {4, MAGIC("1AY&SY"), "a bzip2 file; pipe it through bzip2 -dc"},
    {0, MAGIC("\x04\x22\x4d\x18"), "an lz4 file; pipe it through lz4 -dc"},
    {0, MAGIC("7z\xbc\xaf\x27\x1c"), "a 7z archive; pipe it through 7z e -so"},
    {257, MAGIC("ustar\0"), "a tar archive; pipe it through tar -xO"},
    {257, MAGIC("ustar  \0"), "a tar archive; pipe it through tar -xO"},
    {0, MAGIC("SQLite format 3\0"), "an SQLite database; export a table with sqlite3 -csv"},
    {0, MAGIC("PAR1\x15"), "a Parquet file; build from it with python -m fksdb build"},
};

static uint64_t little_endian_32(const unsigned char *bytes)
{
    return bytes[0] | (uint64_t)bytes[1] << 8 | (uint64_t)bytes[2] << 16 | (uint64_t)bytes[3] << 24;
}

/* A cdb file has no magic, but it starts with the places and sizes of 256 adjacent tables. */
static bool is_binary_cdb(const unsigned char *bytes, size_t size)
{
    enum { ENTRY_SIZE = 8, HEADER_SIZE = 256 * ENTRY_SIZE };
    _Static_assert((int)HEADER_SIZE <= (int)STREAM_SAMPLE_SIZE, "a sample holds a cdb header");

    if (size < HEADER_SIZE) {
        return false;
    }
    uint64_t place = little_endian_32(bytes);
    for (size_t at = 0; at < HEADER_SIZE; at += ENTRY_SIZE) {
        if (place < HEADER_SIZE || little_endian_32(bytes + at) != place) {
            return false;
        }
        place += little_endian_32(bytes + at + 4) * ENTRY_SIZE;
    }
    return true;
}

/* What kind of binary file a sample is of and how to read it, or NULL. */
static const char *binary_advice(const stream *input)
{
    const char *bytes = stream_unread(input);
    size_t size = stream_size(input);

    if (is_binary_cdb((const unsigned char *)bytes, size)) {
        return "a binary cdb database; read it with: "
               "cdb -d FILE | fksdb-build --format cdb --duplicates all ...";
    }
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        if (size >= kinds[i].offset + kinds[i].size &&
            memcmp(bytes + kinds[i].offset, kinds[i].magic, kinds[i].size) == 0) {
            return kinds[i].advice;
        }
    }
    return NULL;
}

bool sniff_refuse_binary(const stream *input, const char *encoding)
{
    const char *advice = recode_is_bytes(encoding) ? NULL : binary_advice(input);
    return advice == NULL || report_error(input->name, 0, "this is %s", advice);
}

bool sniff_is_plain_text(const stream *input)
{
    return !unpack_is_needed(input) && binary_advice(input) == NULL && !recode_is_needed(input);
}

bool sniff_is_cdb_text(const stream *input)
{
    return stream_starts_with(input, "+", 1) &&
           !is_binary_cdb((const unsigned char *)stream_unread(input), stream_size(input));
}

bool sniff_is_json_array(const char *text, size_t size)
{
    enum { REACH = 64 }; /* within any sample, so that the answer does not rest on a read's size */
    size_t at = 0;

    size = size < REACH ? size : REACH;
    for (const char *expected = "[{\""; *expected != '\0'; expected++) {
        while (at < size && isspace((unsigned char)text[at])) {
            at++;
        }
        if (at == size || text[at++] != *expected) {
            return false;
        }
    }
    return true;
}

bool sniff_is_quoted(const char *field, size_t size)
{
    bool is_open = false;

    if (size < 2 || field[0] != '"') {
        return false;
    }
    for (size_t i = 0; i < size; i++) {
        is_open ^= field[i] == '"';
    }
    return is_open || field[size - 1] == '"';
}

separator_advice sniff_advise_separator(const char *text, size_t size, char in_use)
{
    separator_advice advice = {""};

    for (const char *each = "\t|;,=:"; *each != '\0'; each++) {
        if (*each != in_use && memchr(text, *each, size) != NULL) {
            (void)snprintf(advice.text, sizeof advice.text,
                           "; %.8s may be the separator: try --separator %s", quote(each, 1).text,
                           *each == '\t' ? "tab" : (char[]){'\'', *each, '\'', '\0'});
            break;
        }
    }
    return advice;
}
