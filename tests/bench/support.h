/* Small things that the benchmark's programs share. */
#ifndef BENCH_SUPPORT_H
#define BENCH_SUPPORT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static inline void require(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "benchmark: failed to %s\n", what);
        exit(2);
    }
}

static inline void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    require(memory != NULL, "allocate");
    return memory;
}

/* Knuth's linear congruential generator, without its weak low bits. */
static inline uint64_t draw(uint64_t *state, uint64_t bound)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (*state >> 24) % bound;
}

#endif
