/* The floor: fetching a record whose place is known, from the mapped input, with no index. */
#include "engine.h"

static void *open_nothing(const char *path)
{
    (void)path;
    return NULL;
}

static void close_nothing(void *handle)
{
    (void)handle;
}

static inline uint64_t fetch_all(const queries *asked, bool chained)
{
    uint64_t sum = 0;
    for (size_t i = 0; asked->truth != NULL && i < asked->count; i++) {
        record each = asked->truth[i];
        size_t wait = chained ? after(sum) : 0;
        sum += after(((const unsigned char *)each.key.data)[wait]) +
               touch((fksdb_slice){(const char *)each.value.data + wait, each.value.size});
    }
    return sum;
}

static uint64_t fetch_independent(void *handle, const queries *asked)
{
    (void)handle;
    return fetch_all(asked, false);
}

static uint64_t fetch_chained(void *handle, const queries *asked)
{
    (void)handle;
    return fetch_all(asked, true);
}

const engine floor_engine = {"floor", NULL, open_nothing, close_nothing, {EXACT(fetch)}};
