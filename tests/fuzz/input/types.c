/* Fuzzes the text of every type. What is accepted must be valid, and must come back from its own
 * text. An IPv6 address must also be one to the C library, and the same one. */
#include "fksdb.h"
#include "tests/fuzz/input/harness.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST = 2000 };

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static void try_type(const char *name, fksdb_role role, const char *text, size_t text_size)
{
    char bytes[2][LONGEST];
    char shown[LONGEST + 1];
    size_t sizes[] = {LONGEST, LONGEST, sizeof shown};
    fksdb_type type;
    fksdb_error error;

    require(fksdb_type_find(name, strlen(name), role, &type, NULL) == FKSDB_OK);
    fksdb_status status = fksdb_type_parse(&type, text, text_size, bytes[0], &sizes[0], &error);
    if (status != FKSDB_OK) {
        require(status == FKSDB_WRONG_TYPE && error.status == status);
        return;
    }
    require(fksdb_type_format(&type, bytes[0], sizes[0], shown, &sizes[2], NULL) == FKSDB_OK);
    require(fksdb_type_parse(&type, shown, sizes[2], bytes[1], &sizes[1], NULL) == FKSDB_OK);
    require(sizes[0] == sizes[1] && memcmp(bytes[0], bytes[1], sizes[0]) == 0);
}

static void try_networks(const char *text, size_t size)
{
    uint8_t keys[FKSDB_MAX_NETWORKS][FKSDB_NETWORK_SIZE];
    uint8_t address[16];
    char copy[LONGEST + 1] = "";
    size_t count = 0;
    fksdb_type type;

    require(fksdb_type_find("ip", 2, FKSDB_KEYS, &type, NULL) == FKSDB_OK);
    bool is_valid = fksdb_networks_parse(text, size, keys, &count, NULL) == FKSDB_OK;
    for (size_t i = 0; is_valid && i < count; i++) {
        require(fksdb_type_check(&type, keys[i], FKSDB_NETWORK_SIZE, NULL) == FKSDB_OK);
        require(i == 0 || memcmp(keys[i - 1], keys[i], FKSDB_NETWORK_SIZE) < 0);
    }
    memcpy(copy, text, size);
    if (strcspn(copy, "/-,") == size) {
        bool is_ipv6 = inet_pton(AF_INET6, copy, address) == 1;
        require(is_ipv6 == (is_valid && keys[0][0] == 6));
        require(!is_ipv6 || memcmp(address, keys[0] + 1, sizeof address) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *text = size > 0 ? (const char *)data : "";
    fksdb_type type;

    size = size < LONGEST ? size : LONGEST;
    for (fksdb_role role = FKSDB_KEYS; role <= FKSDB_VALUES; role++) {
        for (size_t i = 0; fksdb_type_list(role, i) != NULL; i++) {
            try_type(fksdb_type_list(role, i), role, text, size);
        }
        require(fksdb_type_find(text, size, role, &type, NULL) != FKSDB_OK ||
                strlen(type.name) == size);
    }
    try_type("f16[3]", FKSDB_VALUES, text, size);
    try_type("i8[2]", FKSDB_VALUES, text, size);
    try_networks(text, size);
    return 0;
}
