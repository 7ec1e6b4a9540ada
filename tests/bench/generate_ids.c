/* usage: generate_ids COUNT [STEP]
 *
 * Prints tsv of distinct u64 keys in no order, each with its number as a u32 value: all COUNT of
 * them, or one in every STEP. */
#include "support.h"

/* Each step can be undone, so no two numbers give one key. */
static uint64_t key_of(uint64_t number)
{
    number = (number ^ number >> 31) * UINT64_C(0x9e3779b97f4a7c15);
    return number ^ number >> 29;
}

/* Writes backwards from the end, and returns the start. */
static char *put_number(char *end, uint64_t number, char follower)
{
    *--end = follower;
    do {
        *--end = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    return end;
}

int main(int argc, char **argv)
{
    uint64_t count = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    uint64_t step = argc > 2 ? strtoull(argv[2], NULL, 10) : 1;
    require(count > 0 && count <= UINT32_MAX && step > 0, "understand the arguments");
    char line[40];
    for (uint64_t i = 0; i < count; i += step) {
        char *start = put_number(put_number(line + sizeof line, i, '\n'), key_of(i), '\t');
        require(fwrite(start, (size_t)(line + sizeof line - start), 1, stdout) == 1, "write");
    }
    return fflush(stdout) != 0;
}
