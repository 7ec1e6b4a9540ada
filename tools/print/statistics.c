#include "tools/print/statistics.h"

#include "tools/common/output.h"
#include "tools/common/units.h"
#include "tools/print/json.h"
#include "tools/print/metadata.h"

#include <inttypes.h>
#include <string.h>

enum { SECTION_COUNT = 12, BAR_WIDTH = 20 };

typedef struct {
    const char *label;
    const char *member; /* in JSON */
    uint64_t bytes;
} section;

static section section_at(const fksdb_info *info, size_t i)
{
    const section sections[SECTION_COUNT] = {
        {"header", "header", info->header_bytes},
        {"bucket pointers", "pointers", info->pointer_bytes},
        {"slots", "slots", info->slot_bytes},
        {"records", "records", info->record_bytes},
        {"group bases", "groups", info->group_bytes},
        {"sparse index", "sparse_index", info->sparse_index_bytes},
        {"dictionary", "dictionary", info->dictionary_bytes},
        {"positions", "positions", info->position_bytes},
        {"page index", "page_index", info->page_index_bytes},
        {"network index", "network_index", info->network_index_bytes},
        {"metadata", "metadata", info->metadata_bytes},
        {"checksums", "checksums", info->checksum_bytes},
    };
    return sections[i];
}

static double quotient(uint64_t dividend, uint64_t divisor)
{
    return divisor != 0 ? (double)dividend / (double)divisor : 0;
}

static double compression_ratio(const fksdb_info *info)
{
    uint64_t stored = info->stored_value_bytes + info->dictionary_bytes;
    return stored != 0 ? quotient(info->value_bytes, stored) : 1;
}

static double overhead_per_key(const fksdb_info *info)
{
    return quotient(info->file_bytes - info->key_bytes - info->stored_value_bytes, info->key_count);
}

static double power(double base, uint64_t exponent)
{
    double result = 1;
    for (; exponent > 0; exponent /= 2) {
        result *= (exponent % 2) != 0 ? base : 1;
        base *= base;
    }
    return result;
}

/* How many of n buckets hold k keys, on average, when n keys fall at random: a binomial law. */
static double expected_buckets(uint64_t n, uint64_t k)
{
    if (k > n) {
        return 0;
    }
    double count = (double)n * power(1 - quotient(1, n), n - k);
    for (uint64_t i = 0; i < k; i++) {
        count *= quotient(n - i, n) / (double)(i + 1);
    }
    return count;
}

static uint64_t rounded(double number)
{
    return (uint64_t)(number + 0.5); /* NOLINT(bugprone-incorrect-roundings): never negative */
}

static void print_identity(const statistics *self)
{
    const fksdb_info *info = &self->info;
    char path[4096];

    fksdb_escape(path, sizeof path, self->path, strlen(self->path), FKSDB_ESCAPE_LINE);
    output_format("%s: ", path);
    if (info->is_set != 0) {
        output_format("set of %" PRIu32 " shard%s", info->shard_count, plural(info->shard_count));
    } else if (info->shard_count != 0) {
        output_format("shard %" PRIu32 " of %" PRIu32, info->shard_number, info->shard_count);
    } else {
        output_text("fksdb file");
    }
    if (self->only_shards != NULL) {
        output_format(" (counting only %s)", self->only_shards);
    }
    const char *storage = info->is_fixed != 0 ? "fixed layout" : "not compressed";
    if (info->is_compressed != 0) {
        storage = "compressed";
    }
    output_format(", format version %" PRIu32 ", %s, checksum %016" PRIx64 "\n\n",
                  info->format_version, storage, info->checksum);
}

static void print_count(const char *label, uint64_t count)
{
    output_format("%-20s%18s\n", label, readable_count(count).text);
}

static void print_counts(const fksdb_info *info)
{
    print_count("keys", info->key_count);
    print_count("records", info->record_count);
    print_count("slots", info->slot_count);
    output_format("%-20s%18.3f  mean squared bucket size; at most 4\n", "slots per key",
                  quotient(info->slot_count, info->key_count));
    print_count("bytes per slot", info->slot_width);
    if (info->is_fixed != 0) {
        print_count("bytes per key", info->fixed_key_size);
        print_count("bytes per value", info->fixed_value_size);
    }
    print_count("key bytes", info->key_bytes);
    print_count("raw value bytes", info->value_bytes);
    print_count("stored value bytes", info->stored_value_bytes);
    if (info->is_compressed != 0) {
        output_format("%-20s%18.2f  counting the dictionary\n", "compression ratio",
                      compression_ratio(info));
    }
    if (info->compression_level != 0) {
        print_count("compression level", info->compression_level);
    }
    output_format("%-20s%18.2f  bytes beyond keys and stored values\n", "overhead per key",
                  overhead_per_key(info));
}

static void print_section(const char *label, uint64_t bytes, uint64_t total)
{
    output_format("%-20s%18s%8.1f%%\n", label, readable_count(bytes).text,
                  100 * quotient(bytes, total));
}

static void print_sections(const fksdb_info *info)
{
    uint64_t rest = info->file_bytes;

    output_format("\n%-20s%18s%9s\n", "section", "bytes", "share");
    for (size_t i = 0; i < SECTION_COUNT; i++) {
        section part = section_at(info, i);
        print_section(part.label, part.bytes, info->file_bytes);
        rest -= part.bytes;
    }
    if (rest > 0) {
        print_section("other", rest, info->file_bytes);
    }
    output_format("%-20s%18s  %s\n", "total", readable_count(info->file_bytes).text,
                  readable_size(info->file_bytes).text);
}

static void print_bar(uint64_t count, uint64_t tallest, char cell, int padded_width)
{
    char bar[BAR_WIDTH + 2] = " ";
    size_t length = (size_t)rounded(BAR_WIDTH * quotient(count, tallest));

    memset(bar + 1, cell, length);
    output_format("%14s%-*s", readable_count(count).text, padded_width, length != 0 ? bar : "");
}

static void print_chart(const statistics *self)
{
    uint64_t expected[BUCKET_SIZES];
    uint64_t tallest = 0;
    size_t rows = 0;

    for (size_t k = 0; k < BUCKET_SIZES; k++) {
        expected[k] = rounded(expected_buckets(self->info.key_count, k));
        uint64_t taller = expected[k] > self->buckets[k] ? expected[k] : self->buckets[k];
        tallest = taller > tallest ? taller : tallest;
        rows = taller > 0 ? k + 1 : rows;
    }
    if (rows > 0) {
        output_format("\nbucket size%7s%*s%14s\n", "found", BAR_WIDTH + 1, "", "expected");
    }
    for (size_t k = 0; k < rows; k++) {
        output_format("%4zu", k);
        print_bar(self->buckets[k], tallest, '#', BAR_WIDTH + 1);
        print_bar(expected[k], tallest, '-', 0);
        output_byte('\n');
    }
}

void statistics_print_text(const statistics *self)
{
    print_identity(self);
    metadata_print_text(self->db);
    print_counts(&self->info);
    print_sections(&self->info);
    print_chart(self);
}

static void print_member(const char *name, uint64_t number)
{
    output_format(",\n  \"%s\":%" PRIu64, name, number);
}

static void print_identity_as_json(const statistics *self)
{
    const fksdb_info *info = &self->info;

    json_text("path", self->path);
    print_member("format_version", info->format_version);
    output_format(",\n  \"checksum\":\"%016" PRIx64 "\"", info->checksum);
    output_format(",\n  \"is_compressed\":%s", info->is_compressed != 0 ? "true" : "false");
    if (info->compression_level != 0) {
        print_member("compression_level", info->compression_level);
    }
    output_format(",\n  \"is_set\":%s", info->is_set != 0 ? "true" : "false");
    output_format(",\n  \"is_fixed\":%s", info->is_fixed != 0 ? "true" : "false");
    if (info->is_fixed != 0) {
        print_member("fixed_key_size", info->fixed_key_size);
        print_member("fixed_value_size", info->fixed_value_size);
    }
    print_member("shard_count", info->shard_count);
    if (info->shard_count != 0 && info->is_set == 0) {
        print_member("shard_number", info->shard_number);
    }
    if (self->only_shards != NULL) {
        output_text(",\n  ");
        json_text("only_shards", self->only_shards);
    }
}

void statistics_print_json(const statistics *self)
{
    const fksdb_info *info = &self->info;

    output_text("{\n  ");
    print_identity_as_json(self);
    metadata_print_json(self->db);
    print_member("key_count", info->key_count);
    print_member("record_count", info->record_count);
    print_member("slot_count", info->slot_count);
    print_member("slot_width", info->slot_width);
    print_member("key_bytes", info->key_bytes);
    print_member("value_bytes", info->value_bytes);
    print_member("stored_value_bytes", info->stored_value_bytes);
    print_member("file_bytes", info->file_bytes);
    output_format(",\n  \"slots_per_key\":%.4f", quotient(info->slot_count, info->key_count));
    output_format(",\n  \"compression_ratio\":%.4f", compression_ratio(info));
    output_format(",\n  \"overhead_per_key\":%.4f", overhead_per_key(info));

    output_text(",\n  \"section_bytes\":{");
    for (size_t i = 0; i < SECTION_COUNT; i++) {
        section part = section_at(info, i);
        output_format("%s\"%s\":%" PRIu64, i != 0 ? "," : "", part.member, part.bytes);
    }
    output_text("},\n  \"buckets\":[");
    for (size_t k = 0; k < BUCKET_SIZES; k++) {
        output_format("%s%" PRIu64, k != 0 ? "," : "", self->buckets[k]);
    }
    output_text("],\n  \"expected_buckets\":[");
    for (size_t k = 0; k < BUCKET_SIZES; k++) {
        output_format("%s%.2f", k != 0 ? "," : "", expected_buckets(info->key_count, k));
    }
    output_text("]\n}\n");
}
