/* usage: generate COUNT [VALUE_SIZE]
 *
 * Prints sorted tsv: keys of 12 to 24 letters and digits, each length as likely as the next, and
 * values of 32 by default. The keys are spread evenly over all such strings, as random ones would
 * be. */
#include "support.h"

static const char alphabet[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
enum { BASE = sizeof alphabet - 1, RISING = 6, LONGEST_KEY = 24 };

int main(int argc, char **argv)
{
    uint64_t count = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    size_t value_size = argc > 2 ? strtoul(argv[2], NULL, 10) : 32;
    uint64_t space = (uint64_t)BASE * BASE * BASE * BASE * BASE * BASE;
    require(count > 0 && count <= space, "understand the count");
    uint64_t state = 1;
    char *line = allocate(LONGEST_KEY + value_size + 2, 1);
    for (uint64_t i = 0; i < count; i++) {
        size_t key_size = 12 + (size_t)draw(&state, 13);
        size_t size = key_size + 1 + value_size;
        uint64_t number = i * (space / count) + draw(&state, space / count);
        for (size_t at = RISING; at-- > 0; number /= BASE) {
            line[at] = alphabet[number % BASE];
        }
        for (size_t at = RISING; at < size; at++) {
            line[at] = alphabet[draw(&state, BASE)];
        }
        line[key_size] = '\t';
        line[size] = '\n';
        require(fwrite(line, size + 1, 1, stdout) == 1, "write");
    }
    free(line);
    return fflush(stdout) != 0;
}
