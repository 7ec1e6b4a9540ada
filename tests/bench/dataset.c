#include "dataset.h"

#include "support.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

const char *const workload_names[WORKS] = {"hit",   "chained", "batch",  "threads", "absent",
                                           "floor", "seek",    "prefix", "scan"};

static const char *parse_cdb(const char *at, record *parsed)
{
    char *end = NULL;
    size_t key_size = strtoul(at + 1, &end, 10);
    size_t value_size = strtoul(end + 1, &end, 10);
    *parsed = (record){{end + 1, key_size}, {end + 1 + key_size + 2, value_size}};
    return end + 1 + key_size + 2 + value_size + 1;
}

static const char *parse_tsv(const char *at, record *parsed)
{
    const char *tab = rawmemchr(at, '\t');
    const char *end = rawmemchr(tab, '\n');
    *parsed = (record){{at, (size_t)(tab - at)}, {tab + 1, (size_t)(end - tab - 1)}};
    return end + 1;
}

static dataset cut_up(const char *bytes, size_t size, const char *sizes)
{
    char *plus = NULL;
    size_t key_size = strtoul(sizes, &plus, 10);
    size_t value_size = strtoul(plus + 1, NULL, 10);
    require(value_size >= 4, "find values of 4 bytes or more");
    size_t count = size / (key_size + value_size);
    dataset data = {allocate(count, sizeof(record)), count};
    for (size_t i = 0; i < count; i++, bytes += key_size + value_size) {
        data.records[i] = (record){{bytes, key_size}, {bytes + key_size, value_size}};
    }
    return data;
}

dataset dataset_load(const char *path)
{
    struct stat status;
    int descriptor = open(path, O_RDONLY);
    require(descriptor >= 0 && fstat(descriptor, &status) == 0, "open the records");
    const char *text = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_SHARED, descriptor, 0);
    require(text != MAP_FAILED, "map the records");
    close(descriptor);
    const char *extension = strrchr(path, '.') + 1;
    if (strchr(extension, '+') != NULL) {
        return cut_up(text, (size_t)status.st_size, extension);
    }
    bool is_cdb = strcmp(extension, "txt") == 0;
    dataset data = {allocate((size_t)status.st_size / 10, sizeof(record)), 0};
    for (const char *at = text; at < text + status.st_size && *at != '\n'; data.count++) {
        at = (is_cdb ? parse_cdb : parse_tsv)(at, &data.records[data.count]);
        require(data.records[data.count].value.size >= 8, "find a value of 8 bytes or more");
    }
    require(data.count > 0, "find a record");
    return data;
}

static queries draw_keys(const dataset *data, size_t count, bool absent, uint64_t *state)
{
    enum { AHEAD = 16 };
    record *truth = allocate(count, sizeof *truth);
    queries drawn = {allocate(count, sizeof *drawn.keys), NULL,  truth,
                     allocate(count, sizeof(size_t)),     count, 0};
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        drawn.positions[i] = (size_t)draw(state, data->count);
    }
    /* Each pass is short, so that its cache misses overlap. */
    for (size_t i = 0; i < count; i++) {
        truth[i] = data->records[drawn.positions[i]];
        total += truth[i].key.size;
    }
    char *text = allocate(total, 1);
    drawn.text = text;
    for (size_t i = 0; i < count; i++) {
        if (i + AHEAD < count) {
            __builtin_prefetch(truth[i + AHEAD].key.data);
            __builtin_prefetch((const char *)truth[i + AHEAD].value.data +
                               truth[i + AHEAD].value.size - 1);
        }
        size_t size = truth[i].key.size;
        drawn.expected += absent ? 0 : touch(truth[i].value);
        drawn.keys[i] = (fksdb_slice){memcpy(text, truth[i].key.data, size), size};
        if (absent) {
            text[size - 1] = (char)(1 + draw(state, 8)); /* no data set has these bytes */
        }
        text += size;
    }
    if (absent) {
        free(truth);
        drawn.truth = NULL;
    }
    return drawn;
}

/* An absent key is less than the key that it was made from, and nearly always next to it. */
static uint64_t touch_neighbour(const dataset *data, fksdb_slice key, size_t above, workload work)
{
    for (; above > 0; above--) {
        fksdb_slice below = data->records[above - 1].key;
        int order = memcmp(below.data, key.data, below.size < key.size ? below.size : key.size);
        if (order < 0 || (order == 0 && below.size < key.size)) {
            break;
        }
    }
    if (work == SEEK) {
        return touch(data->records[above].value);
    }
    return above > 0 ? touch(data->records[above - 1].value) : 0;
}

static queries draw_scan(const dataset *data, size_t count, uint64_t *state)
{
    queries drawn = {.keys = allocate(1, sizeof *drawn.keys),
                     .count = count < data->count ? count : data->count};
    const record *first = &data->records[draw(state, data->count - drawn.count + 1)];
    drawn.keys[0] = drawn.count > 0 ? first->key : data->records->key;
    for (size_t i = 0; i < drawn.count; i++) {
        drawn.expected += touch(first[i].value);
    }
    return drawn;
}

queries queries_draw(const dataset *data, size_t count, workload work, uint64_t *state)
{
    enum { RECORDS_PER_QUERY = 10 }; /* so that a scan is not too short to time */
    if (work == SCAN) {
        return draw_scan(data, count * RECORDS_PER_QUERY, state);
    }
    queries drawn = draw_keys(data, count, work >= ABSENT, state);
    for (size_t i = 0; (work == FLOOR || work == SEEK) && i < count; i++) {
        drawn.expected += touch_neighbour(data, drawn.keys[i], drawn.positions[i], work);
    }
    return drawn;
}

void queries_free(queries *drawn)
{
    free(drawn->keys);
    free(drawn->text);
    free(drawn->truth);
    free(drawn->positions);
}
