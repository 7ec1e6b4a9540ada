/* The order in which the writer sorts records: by shard, in some layouts then by hash, then by
 * key, then a deletion before the records of its key, and last by arrival.
 *
 * It stands here in two forms: a comparison, for merging and for noticing sorted input, and a
 * series of words, for the radix sort. Equal bytes under every budget depend on their agreeing. */
#ifndef FKSDB_WRITER_SORT_ORDER_H
#define FKSDB_WRITER_SORT_ORDER_H

#include "libfksdb/writer/spool/pending_record.h"

typedef struct {
    bool has_shards;
    bool has_hashes;
    bool latest_first; /* of records that differ only in their arrival */
} fksdb_order;

/* What decides between records of one key. An arrival is any number below 2^63 that rises with the
 * time at which a record was added. */
FKSDB_INLINE uint64_t fksdb_order_tiebreak(fksdb_order order, const fksdb_label *label,
                                           uint64_t arrival)
{
    return (uint64_t)!label->is_deletion << 63 |
           (order.latest_first ? INT64_MAX - arrival : arrival);
}

FKSDB_INLINE bool fksdb_order_precedes(fksdb_order order, const fksdb_pending_record *a,
                                       uint64_t a_arrival, const fksdb_pending_record *b,
                                       uint64_t b_arrival)
{
    if (a->label.shard != b->label.shard) {
        return a->label.shard < b->label.shard;
    }
    if (a->label.hash != b->label.hash) {
        return a->label.hash < b->label.hash;
    }
    int keys = fksdb_key_compare(a->key, a->key_size, b->key, b->key_size);
    if (keys != 0) {
        return keys < 0;
    }
    return fksdb_order_tiebreak(order, &a->label, a_arrival) <
           fksdb_order_tiebreak(order, &b->label, b_arrival);
}

/* The first words are the shard and the hash. Each later one has seven bytes of the key, then how
 * many were left, up to eight. After the word in which the key ends comes the tiebreak, which no
 * two records share. */
enum {
    FKSDB_SHARD_WORD,
    FKSDB_HASH_WORD,
    FKSDB_FIRST_KEY_WORD,
    FKSDB_TIEBREAK_WORD = -1,
    FKSDB_WORD_KEY_BYTES = 7
};

/* The level that decides between records that all have this word at this one. */
FKSDB_INLINE int fksdb_order_next_level(fksdb_order order, int level, uint64_t word)
{
    if (level == FKSDB_SHARD_WORD) {
        return order.has_hashes ? FKSDB_HASH_WORD : FKSDB_FIRST_KEY_WORD;
    }
    bool key_ended = level != FKSDB_HASH_WORD && (word & 0xff) <= FKSDB_WORD_KEY_BYTES;
    return key_ended ? FKSDB_TIEBREAK_WORD : level + 1;
}

FKSDB_INLINE int fksdb_order_first_level(fksdb_order order)
{
    return order.has_shards ? FKSDB_SHARD_WORD : fksdb_order_next_level(order, FKSDB_SHARD_WORD, 0);
}

FKSDB_INLINE uint64_t fksdb_order_word(fksdb_order order, const fksdb_pending_record *record,
                                       uint64_t arrival, int level)
{
    const fksdb_label *label = &record->label;
    if (level == FKSDB_SHARD_WORD || level == FKSDB_HASH_WORD) {
        return level == FKSDB_SHARD_WORD ? label->shard : label->hash;
    }
    if (level == FKSDB_TIEBREAK_WORD) {
        return fksdb_order_tiebreak(order, label, arrival);
    }
    size_t start = (size_t)(level - FKSDB_FIRST_KEY_WORD) * FKSDB_WORD_KEY_BYTES;
    size_t left = record->key_size - start;
    uint64_t bytes = left > FKSDB_WORD_KEY_BYTES ? fksdb_load_64(record->key + start)
                                                 : fksdb_load_partial(record->key + start, left);
    return (__builtin_bswap64(bytes) & ~(uint64_t)0xff) | fksdb_min(left, FKSDB_WORD_KEY_BYTES + 1);
}

#endif
