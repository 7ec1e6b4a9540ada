#include "tools/text/keyfile.h"

#include "tools/text/lines.h"
#include "tools/text/report.h"
#include "tools/text/sniff.h"
#include "tools/text/unpack.h"

#include <stdlib.h>
#include <string.h>

struct keyfile {
    stream input;
    lines text;
    const fksdb_type *type;
    bool keeps_empty_lines;
    bool is_drained;
    size_t last_size;
    bool splits_ranges;
    size_t network_count, networks_given; /* of the latest line */
    uint8_t networks[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE];
};

keyfile *keyfile_open(const char *path, const text_options *options, const fksdb_type *type)
{
    keyfile *keys = calloc(1, sizeof *keys);
    if (keys == NULL) {
        report_no_memory(path);
        return NULL;
    }
    bool is_open = stream_open(&keys->input, path);
    keys->input.is_interactive = true;
    keys->type = type;
    if (is_open && unpack_start(&keys->input, options->window_limit) &&
        sniff_refuse_binary(&keys->input, options->encoding) &&
        lines_start(&keys->text, &keys->input, options)) {
        return keys;
    }
    keyfile_close(keys);
    return NULL;
}

void keyfile_keep_empty_lines(keyfile *keys)
{
    keys->keeps_empty_lines = true;
}

void keyfile_split_ranges(keyfile *keys)
{
    keys->splits_ranges = keys->type->kind == FKSDB_KIND_IP;
}

static keyfile_result refuse_size(const lines *text, uint64_t number)
{
    report_long_key(text->input->name, number);
    return KEYFILE_FAILED;
}

static keyfile_result give_network(keyfile *keys, fksdb_slice *key, char *room)
{
    memcpy(room, keys->networks[keys->networks_given++], FKSDB_NETWORK_SIZE);
    *key = (fksdb_slice){room, FKSDB_NETWORK_SIZE};
    return KEYFILE_KEY;
}

static keyfile_result convert(keyfile *keys, line text, fksdb_slice *key, char *room)
{
    bool is_in_place = keys->type->size == 0;
    char *bytes = is_in_place ? text.data : room;
    fksdb_error error;

    *key = (fksdb_slice){bytes, is_in_place ? text.size : FKSDB_NETWORK_SIZE};
    keys->networks_given = 0;
    fksdb_status status =
        keys->splits_ranges
            ? fksdb_networks_parse(text.data, text.size, keys->networks, &keys->network_count,
                                   &error)
            : fksdb_type_parse(keys->type, text.data, text.size, bytes, &key->size, &error);
    if (status == FKSDB_OK) {
        return keys->splits_ranges ? give_network(keys, key, room) : KEYFILE_KEY;
    }
    report_error(keys->input.name, keys->text.number, "%s%s", error.message,
                 keys->text.number == 1 ? REPORT_HEADER_ADVICE : "");
    return KEYFILE_FAILED;
}

keyfile_result keyfile_next(keyfile *keys, fksdb_slice *key, char room[FKSDB_NETWORK_SIZE])
{
    lines *text = &keys->text;
    line next;

    if (keys->networks_given < keys->network_count) {
        return give_network(keys, key, room);
    }
    if (keys->is_drained) {
        keys->is_drained = false;
        next = lines_unfinished(text);
        bool is_comment = lines_is_comment(text, &next, text->number + 1);
        if (next.size > (is_comment ? FKSDB_MAX_VALUE_SIZE : type_key_limit(keys->type))) {
            return refuse_size(text, text->number + 1);
        }
        if (keys->input.has_ended) {
            return KEYFILE_END;
        }
        if (!lines_fill(text)) {
            return KEYFILE_FAILED;
        }
    }
    while (lines_take(text, &next)) {
        if (!lines_check_end(text, &next)) {
            return KEYFILE_FAILED;
        }
        if (lines_is_comment(text, &next, text->number)) {
            continue;
        }
        if (next.size > type_key_limit(keys->type)) {
            return refuse_size(text, text->number);
        }
        if (next.size > 0 || keys->keeps_empty_lines) {
            keys->last_size = next.size;
            *key = (fksdb_slice){next.data, next.size};
            if (next.size == 0 || !type_converts(keys->type)) {
                return KEYFILE_KEY;
            }
            return convert(keys, next, key, room);
        }
    }
    keys->is_drained = true;
    return KEYFILE_DRAINED;
}

uint64_t keyfile_guess_keys_left(const keyfile *keys)
{
    return stream_size(&keys->input) / (keys->last_size + 1);
}

uint64_t keyfile_line(const keyfile *keys)
{
    return keys->text.number;
}

void keyfile_close(keyfile *keys)
{
    if (keys != NULL) {
        stream_close(&keys->input);
    }
    free(keys);
}
