/* A tree of losers. Each node holds the rank of the run that lost there, and node 0 that of the
 * winner. A rank is the first bits in which the range's records can differ, and then the run's
 * number. So most matches are one comparison of two integers, with no branch to mispredict. */
#include "libfksdb/writer/sort/merger.h"

#include "format/manifest.h"

#include <stdlib.h>

enum { SHARD_BITS = 14 };
_Static_assert(FKSDB_SHARD_LIMIT <= 1 << SHARD_BITS, "a shard's number fits a rank");

static const uint64_t ended_rank = UINT64_MAX << FKSDB_RUN_BITS;

bool fksdb_merger_init(fksdb_merger *merger, fksdb_order order, size_t count)
{
    *merger = (fksdb_merger){.order = order,
                             .sources = calloc(count + 1, sizeof *merger->sources),
                             .tree = calloc(3 * count + 2, sizeof *merger->tree)};
    merger->count = merger->sources != NULL ? count : 0;
    return merger->sources != NULL && merger->tree != NULL;
}

void fksdb_merger_free(fksdb_merger *merger)
{
    for (size_t i = 0; i < merger->count; i++) {
        fksdb_spool_reader_free(&merger->sources[i].reader);
    }
    free(merger->sources);
    free(merger->tree);
    *merger = (fksdb_merger){0};
}

FKSDB_INLINE uint64_t rank_of_run(const fksdb_merger *merger, size_t run)
{
    const fksdb_run_source *source = &merger->sources[run];
    const fksdb_pending_record *record = &source->reader.pending;
    const fksdb_bound *bound = merger->up_to;
    if (source->reader.has_ended ||
        (FKSDB_UNLIKELY(source->reader.offset > source->sure_end) && bound != NULL &&
         fksdb_order_precedes(merger->order, &bound->record, bound->run, record, run))) {
        return ended_rank | run;
    }
    uint64_t bits = record->label.hash;
    if (!merger->order.has_hashes) {
        const uint8_t *rest = record->key + merger->shared;
        size_t size = record->key_size - merger->shared;
        bits = __builtin_bswap64(size >= 8 ? fksdb_load_64(rest) : fksdb_load_partial(rest, size));
    }
    if (merger->spans_shards) {
        bits = (uint64_t)record->label.shard << (64 - SHARD_BITS) | bits >> SHARD_BITS;
    }
    return bits >> (FKSDB_RUN_BITS + 1) << FKSDB_RUN_BITS | run;
}

FKSDB_NOINLINE bool wins_tie(const fksdb_merger *merger, uint64_t a, uint64_t b)
{
    size_t x = a % FKSDB_WIDEST_MERGE;
    size_t y = b % FKSDB_WIDEST_MERGE;
    return a < ended_rank && fksdb_order_precedes(merger->order, &merger->sources[x].reader.pending,
                                                  x, &merger->sources[y].reader.pending, y);
}

/* Leaves the loser in the node, and returns the winner. */
FKSDB_INLINE uint64_t play(const fksdb_merger *merger, uint64_t *node, uint64_t a, uint64_t b)
{
    uint64_t winner = fksdb_min(a, b);
    if (FKSDB_UNLIKELY((a ^ b) < FKSDB_WIDEST_MERGE)) {
        winner = wins_tie(merger, a, b) ? a : b;
    }
    *node = a ^ b ^ winner;
    return winner;
}

FKSDB_INLINE void crown(fksdb_merger *merger, uint64_t rank)
{
    merger->tree[0] = rank;
    merger->top = rank < ended_rank ? &merger->sources[rank % FKSDB_WIDEST_MERGE] : NULL;
}

static void compare_bounds(fksdb_merger *merger)
{
    merger->spans_shards = merger->order.has_shards;
    merger->shared = 0;
    if (merger->above != NULL && merger->up_to != NULL) {
        const fksdb_pending_record *low = &merger->above->record;
        const fksdb_pending_record *high = &merger->up_to->record;
        merger->spans_shards = low->label.shard != high->label.shard;
        size_t limit = merger->spans_shards ? 0 : (size_t)fksdb_min(low->key_size, high->key_size);
        merger->shared = fksdb_common_size(low->key, high->key, limit);
    }
}

static fksdb_status read_first(const fksdb_merger *merger, size_t run, fksdb_error *error)
{
    fksdb_spool_reader *reader = &merger->sources[run].reader;
    const fksdb_bound *bound = merger->above;
    fksdb_status status = fksdb_spool_reader_next(reader, error);
    while (status == FKSDB_OK && !reader->has_ended && bound != NULL &&
           fksdb_order_precedes(merger->order, &reader->pending, run, &bound->record, bound->run)) {
        status = fksdb_spool_reader_next(reader, error);
    }
    return status;
}

fksdb_status fksdb_merger_start(fksdb_merger *merger, fksdb_error *error)
{
    const size_t count = merger->count;
    uint64_t *winners = merger->tree + count; /* of each node, and of the leaves behind those */
    compare_bounds(merger);
    winners[1] = ended_rank;
    for (size_t run = 0; run < count; run++) {
        fksdb_status status = read_first(merger, run, error);
        if (status != FKSDB_OK) {
            return status;
        }
        winners[count + run] = rank_of_run(merger, run);
    }
    for (size_t node = count; node-- > 1;) {
        winners[node] = play(merger, &merger->tree[node], winners[2 * node], winners[2 * node + 1]);
    }
    crown(merger, winners[1]);
    return FKSDB_OK;
}

fksdb_status fksdb_merger_advance(fksdb_merger *merger, fksdb_error *error)
{
    uint64_t *tree = merger->tree;
    size_t run = tree[0] % FKSDB_WIDEST_MERGE;
    fksdb_spool_reader *reader = &merger->sources[run].reader;
    fksdb_status status = fksdb_spool_reader_next(reader, error);
    if (FKSDB_UNLIKELY(status != FKSDB_OK)) {
        return status;
    }
    fksdb_prefetch(reader->next, 2 * FKSDB_CACHE_LINE); /* no processor follows so many streams */
    uint64_t rank = rank_of_run(merger, run);
    for (size_t node = (merger->count + run) / 2; node > 0; node /= 2) {
        rank = play(merger, &tree[node], rank, tree[node]);
    }
    crown(merger, rank);
    return FKSDB_OK;
}
