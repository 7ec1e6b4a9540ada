// RocksDB's CuckooTable at its best: one table, with no sequence numbers, mapped and read-only.
#include "cxx_peers.h"

#include <cstdio>
#include <cstdlib>
#include <rocksdb/db.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/table.h>

namespace
{

struct reader {
    rocksdb::DB *db = nullptr;
    rocksdb::ReadOptions options;
    rocksdb::PinnableSlice value;
};

void require_ok(const rocksdb::Status &status)
{
    if (!status.ok()) {
        std::fprintf(stderr, "benchmark: RocksDB: %s\n", status.ToString().c_str());
        std::exit(2);
    }
}

rocksdb::Options settings()
{
    rocksdb::Options options;
    options.table_factory.reset(rocksdb::NewCuckooTableFactory());
    options.allow_mmap_reads = true;
    options.info_log_level = rocksdb::HEADER_LEVEL;
    return options;
}

rocksdb::Slice slice_of(fksdb_slice bytes)
{
    return {static_cast<const char *>(bytes.data), bytes.size};
}

} // namespace

// A CuckooTable cannot be ingested, so an ordinary table is, and is then compacted into one.
void cuckoo_build(const char *path, const fksdb_slice *records, size_t count)
{
    const std::string table = std::string(path) + ".sst";
    rocksdb::Options ordinary;
    ordinary.compression = rocksdb::kNoCompression;
    rocksdb::SstFileWriter writer(rocksdb::EnvOptions(), ordinary);
    require_ok(writer.Open(table));
    for (size_t i = 0; i < count; i++) {
        require_ok(writer.Put(slice_of(records[2 * i]), slice_of(records[2 * i + 1])));
    }
    require_ok(writer.Finish());

    rocksdb::Options options = settings();
    rocksdb::IngestExternalFileOptions ingestion;
    rocksdb::CompactRangeOptions compaction;
    rocksdb::DB *db = nullptr;
    options.create_if_missing = true;
    options.table_factory.reset(rocksdb::NewAdaptiveTableFactory(options.table_factory));
    options.target_file_size_base = options.max_compaction_bytes = size_t{1} << 36;
    ingestion.move_files = true;
    compaction.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForce;
    require_ok(rocksdb::DB::Open(options, path, &db));
    require_ok(db->IngestExternalFile({table}, ingestion));
    require_ok(db->CompactRange(compaction, nullptr, nullptr));
    delete db;
}

void *cuckoo_open(const char *path)
{
    auto *made = new reader;
    require_ok(rocksdb::DB::OpenForReadOnly(settings(), path, &made->db));
    return made;
}

void cuckoo_close(void *handle)
{
    auto *opened = static_cast<reader *>(handle);
    opened->value.Reset();
    delete opened->db;
    delete opened;
}

fksdb_slice cuckoo_get(void *handle, fksdb_slice key)
{
    auto *opened = static_cast<reader *>(handle);
    opened->value.Reset();
    bool is_found =
        opened->db
            ->Get(opened->options, opened->db->DefaultColumnFamily(), slice_of(key), &opened->value)
            .ok();
    return {is_found ? opened->value.data() : nullptr, opened->value.size()};
}
