#include "libfksdb/writer/sort/order.h"
#include "tests/unit/support/support.h"

START_TEST(the_words_and_the_comparison_agree)
{
    uint64_t state = 1;
    for (size_t trial = 0; trial < scaled(200000); trial++) {
        fksdb_order order = {trial % 2 != 0, trial / 4 % 2 != 0, trial / 2 % 2 != 0};
        uint8_t keys[2][24] = {{0}};
        fksdb_pending_record pair[2];
        for (size_t i = 0; i < 2; i++) {
            keys[i][random_below(&state, 24)] = (uint8_t)(random_below(&state, 3) * 127);
            pair[i] = (fksdb_pending_record){
                .label = {order.has_shards && random_below(&state, 8) == 0,
                          random_below(&state, 2) == 0, 0,
                          order.has_hashes && random_below(&state, 8) == 0},
                .key = keys[i],
                .key_size = random_below(&state, 4) * 7 + random_below(&state, 2)};
        }
        int level = fksdb_order_first_level(order);
        while (fksdb_order_word(order, &pair[0], 5, level) ==
               fksdb_order_word(order, &pair[1], 6, level)) {
            level =
                fksdb_order_next_level(order, level, fksdb_order_word(order, &pair[0], 5, level));
        }
        bool precedes = fksdb_order_word(order, &pair[0], 5, level) <
                        fksdb_order_word(order, &pair[1], 6, level);
        REQUIRE(precedes == fksdb_order_precedes(order, &pair[0], 5, &pair[1], 6));
        REQUIRE(precedes != fksdb_order_precedes(order, &pair[1], 6, &pair[0], 5));
    }
}
END_TEST

SUITE("order", the_words_and_the_comparison_agree)
