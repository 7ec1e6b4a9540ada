/* usage: generate_fixed COUNT KEY_SIZE VALUE_SIZE
 *
 * Prints sorted records of random bytes, side by side. A key has 8 bytes or more, and its last byte
 * has the top bit set, so that absent keys are easy to make. */
#include "support.h"

int main(int argc, char **argv)
{
    unsigned char bytes[256];
    require(argc == 4, "understand the arguments");
    uint64_t count = strtoull(argv[1], NULL, 10);
    size_t key_size = strtoul(argv[2], NULL, 10);
    size_t size = key_size + strtoul(argv[3], NULL, 10);
    require(count > 0 && key_size >= 8 && size <= sizeof bytes, "understand the sizes");
    uint64_t step = (UINT64_C(1) << 56) / count;
    uint64_t state = 1;
    for (uint64_t i = 0; i < count; i++) {
        uint64_t number = i * step + draw(&state, step);
        for (size_t at = 0; at < size; at++) {
            bytes[at] = (unsigned char)(at < 7 ? number >> (48 - 8 * at) : draw(&state, 256));
        }
        bytes[key_size - 1] |= 0x80;
        require(fwrite(bytes, size, 1, stdout) == 1, "write");
    }
    return fflush(stdout) != 0;
}
