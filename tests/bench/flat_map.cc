// The ceiling: a hash table in memory, with no file.
#include "cxx_peers.h"

#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <cstring>

namespace
{

using digest = std::array<uint32_t, 5>;

struct tables {
    boost::unordered_flat_map<uint64_t, uint64_t> words;
    boost::unordered_flat_map<digest, uint32_t> digests;
};

template <typename type> type load(fksdb_slice bytes)
{
    type loaded;
    std::memcpy(&loaded, bytes.data, sizeof loaded);
    return loaded;
}

template <typename map> void fill(map &table, const fksdb_slice *records, size_t count)
{
    table.reserve(count);
    for (size_t i = 0; i < count; i++) {
        table.emplace(load<typename map::key_type>(records[2 * i]),
                      load<typename map::mapped_type>(records[2 * i + 1]));
    }
}

template <typename map> fksdb_slice find(const map &table, fksdb_slice key)
{
    auto found = table.find(load<typename map::key_type>(key));
    return {found != table.end() ? &found->second : nullptr, sizeof found->second};
}

} // namespace

void *flat_map_build(const fksdb_slice *records, size_t count)
{
    auto *made = new tables;
    if (records[0].size == sizeof(uint64_t)) {
        fill(made->words, records, count);
    } else {
        fill(made->digests, records, count);
    }
    return made;
}

void flat_map_close(void *handle)
{
    delete static_cast<tables *>(handle);
}

fksdb_slice flat_map_get(void *handle, fksdb_slice key)
{
    const auto *all = static_cast<tables *>(handle);
    return key.size == sizeof(uint64_t) ? find(all->words, key) : find(all->digests, key);
}
