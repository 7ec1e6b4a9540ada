/* usage: networks FKSDB MMDB
 *
 * Times the lookup of a country by a binary address, in both libraries. Prints a line for each
 * workload: its name, and the median nanoseconds of fksdb and of libmaxminddb. */
#include "fksdb.h"
#include "support.h"

#include <maxminddb.h>
#include <netinet/in.h>
#include <string.h>

enum { QUERIES = 200000, ROUNDS = 21 };

typedef union {
    struct sockaddr any;
    struct sockaddr_in four;
    struct sockaddr_in6 six;
} address;

typedef enum { ANY_IPV4, LISTED_IPV4, LISTED_IPV6, WORK_COUNT } work;

static MMDB_s peer;
static fksdb_cursor *cursor;

/* Each gives the country's two letters as a number, or 0. */
static unsigned ask_fksdb(const address *asked)
{
    uint8_t key[FKSDB_NETWORK_SIZE] = {4, [FKSDB_NETWORK_SIZE - 1] = 32};
    fksdb_slice value;
    if (asked->any.sa_family == AF_INET) {
        memcpy(key + 1, &asked->four.sin_addr, 4);
    } else {
        key[0] = 6;
        memcpy(key + 1, &asked->six.sin6_addr, 16);
        key[FKSDB_NETWORK_SIZE - 1] = 128;
    }
    uint16_t country = 0;
    if (fksdb_cursor_find(cursor, key, sizeof key, &value) == FKSDB_OK) {
        memcpy(&country, value.data, sizeof country);
    }
    return country;
}

static unsigned ask_peer(const address *asked)
{
    static const char *const path[] = {"country", NULL};
    int error = 0;
    MMDB_entry_data_s data;
    MMDB_lookup_result_s result = MMDB_lookup_sockaddr(&peer, &asked->any, &error);
    uint16_t country = 0;
    if (result.found_entry && MMDB_aget_value(&result.entry, &data, path) == MMDB_SUCCESS) {
        memcpy(&country, data.utf8_string, sizeof country);
    }
    return country;
}

/* Drawing from the file itself would bring its records into the processor's cache. */
static uint8_t *copy_keys(uint64_t count)
{
    uint8_t *keys = allocate(count, FKSDB_NETWORK_SIZE);
    fksdb_slice key;
    for (size_t i = 0; fksdb_cursor_next(cursor, &key, NULL) == FKSDB_OK; i++) {
        memcpy(keys + i * FKSDB_NETWORK_SIZE, key.data, FKSDB_NETWORK_SIZE);
    }
    return keys;
}

/* A listed address lies anywhere in a network that is drawn from the keys. */
static address draw_address(work kind, const uint8_t *keys, uint64_t key_count, uint64_t *state)
{
    uint8_t key[FKSDB_NETWORK_SIZE] = {kind == ANY_IPV4 ? 4 : 0};
    address made = {.six = {.sin6_family = AF_INET6}};
    while (key[0] != (kind == LISTED_IPV6 ? 6 : 4)) {
        memcpy(key, keys + draw(state, key_count) * sizeof key, sizeof key);
    }
    for (unsigned bit = key[FKSDB_NETWORK_SIZE - 1]; bit < 128; bit++) {
        key[1 + bit / 8] |= (uint8_t)(draw(state, 2) << (7 - bit % 8));
    }
    if (kind == LISTED_IPV6) {
        memcpy(&made.six.sin6_addr, key + 1, 16);
    } else {
        made.four = (struct sockaddr_in){.sin_family = AF_INET};
        memcpy(&made.four.sin_addr, key + 1, 4);
    }
    return made;
}

static double time_round(unsigned (*ask)(const address *), const address *asked, unsigned *answers)
{
    double start = now();
    for (size_t i = 0; i < QUERIES; i++) {
        answers[i] = ask(&asked[i]);
    }
    return (now() - start) / QUERIES;
}

int main(int argc, char **argv)
{
    static const char *const names[] = {"any-ipv4", "listed-ipv4", "listed-ipv6"};
    static address asked[QUERIES];
    static unsigned answers[2][QUERIES];
    fksdb_info info = FKSDB_INFO_INIT;
    fksdb *db = NULL;
    uint64_t state = 1;
    require(argc == 3 && fksdb_open(argv[1], NULL, &db) == FKSDB_OK &&
                fksdb_cursor_open(db, 0, &cursor) == FKSDB_OK &&
                fksdb_info_get(db, &info) == FKSDB_OK &&
                MMDB_open(argv[2], MMDB_MODE_MMAP, &peer) == MMDB_SUCCESS,
            "open both files");
    uint8_t *keys = copy_keys(info.key_count);
    for (work kind = 0; kind < WORK_COUNT; kind++) {
        double times[2][ROUNDS];
        for (size_t round = 0; round < ROUNDS; round++) {
            for (size_t i = 0; i < QUERIES; i++) {
                asked[i] = draw_address(kind, keys, info.key_count, &state);
            }
            for (size_t turn = round; turn < round + 2; turn++) {
                times[turn % 2][round] =
                    time_round(turn % 2 == 0 ? ask_fksdb : ask_peer, asked, answers[turn % 2]);
            }
            require(memcmp(answers[0], answers[1], sizeof *answers) == 0, "get the same answers");
        }
        printf("%s %.1f %.1f\n", names[kind], median(times[0], ROUNDS), median(times[1], ROUNDS));
    }
    free(keys);
    return 0;
}
