"""Every release reads the files in tests/golden, and writes the same bytes where it promises to."""
from pathlib import Path

import fksdb_networks
import fksdb_reader as spec
import fksdb_writer
import pytest
from conftest import build, dump, run
from contents import GOLDEN, as_a_later_release, given, held
from goldens import FOLDER, bytes_of, get, values_by_key

# Compressed bytes depend on the release of zstd.
REPEATABLE = [name for name, golden in GOLDEN.items()
              if "--compress" not in golden.flags and name != "seed-random.fksdb"]
# Large enough for a table of positions, but without one: a reader has to work it out.
WITHOUT_POSITIONS = ["key-sizes.fksdb"]
# Large enough for a page index, but written before there was one.
WITHOUT_PAGE_INDEX = ["key-sizes.fksdb", "positions-metadata.fksdb"]
FEATURES = {}


def test_every_file_is_listed_and_has_a_feature():
    found = {path.name for path in FOLDER.iterdir()}
    assert found - {"contents.py", ".gitattributes", "__pycache__"} == set(GOLDEN) == set(FEATURES)
    for folder in FOLDER.glob("*.set"):
        assert len(bytes_of(folder)) == 1 + spec.Set(folder).count


@pytest.mark.parametrize("name", GOLDEN)
def test_commands_read(name):
    assert run("check", FOLDER / name).stdout.endswith(b": ok\n")
    assert dump(FOLDER / name) == held(name)
    values = values_by_key(held(name))
    assert get(FOLDER / name, values) == values
    assert get(FOLDER / name, [b"absent", b"\0absent"], status=1) == {}


@pytest.mark.parametrize("name", REPEATABLE)
def test_rebuilt_byte_for_byte(name):
    rebuilt = bytes_of(build(name, given(name), *GOLDEN[name].flags.split()))
    if name == "later-release.fksdb":
        rebuilt = as_a_later_release(rebuilt)
    if name in WITHOUT_PAGE_INDEX:
        assert spec.load(Path(name)).page_index
        rebuilt = fksdb_writer.forge(rebuilt, {spec.PAGE_INDEX: None})
    if name in WITHOUT_POSITIONS:
        assert spec.File(rebuilt).positions() == spec.load(FOLDER / name).counted_positions()
        assert spec.POSITIONS in spec.File(rebuilt).sections
        rebuilt = fksdb_writer.forge(rebuilt, {spec.POSITIONS: None})
    assert rebuilt == bytes_of(FOLDER / name)


@pytest.mark.parametrize("name", WITHOUT_POSITIONS)
def test_positions_without_the_table(name):
    file = spec.load(FOLDER / name)
    assert len(file.records) > fksdb_writer.POSITIONS_ABOVE and spec.POSITIONS not in file.sections
    for position, record in enumerate(held(name)):
        assert dump(FOLDER / name, "--skip", position, "--limit", 1) == [record]


def test_only_the_seed_is_random():
    name = "seed-random.fksdb"
    for file in spec.load(FOLDER / name), spec.load(build(name, given(name))):
        assert file.data == fksdb_writer.write(held(name), [*range(1, 17), file.header.seed])


@pytest.mark.parametrize("name", GOLDEN)
def test_has_its_feature(name):
    FEATURES[name](spec.load(FOLDER / name))


def feature_of(name):
    return lambda check: FEATURES.setdefault(name, check)


def pointers(file):
    return [file.pointer(bucket) for bucket in range(file.header.n)]


def assert_every_tag(file):
    tags = {key: spec.varint(stored, 0)[0] for key, stored in file.stored_from(0)}
    assert file.header.required_flags == spec.COMPRESSED | spec.TAGGED
    assert tags[b"empty"] == tags[b"noise"] == 0
    assert (tags[b"block"], tags[b"frame"]) == (2 * 131072, 2 * 131073 + 1)


@feature_of("empty.fksdb")
def is_empty(file):
    assert (file.header.n, len(file.data)) == (0, 296)


@feature_of("small.fksdb")
def has_an_empty_and_a_shared_bucket(file):
    assert [pointer.keys for pointer in pointers(file)] == [1, 0, 2]


@feature_of("width-1.fksdb")
def is_the_largest_of_width_1(file):
    assert (len(file.records), file.width) == (255, 1)


@feature_of("width-2.fksdb")
def is_the_smallest_of_width_2(file):
    assert (len(file.records), file.width) == (256, 2)


@feature_of("width-3.fksdb")
def is_the_smallest_of_width_3(file):
    assert (len(file.records), file.width) == (65536, 3)


@feature_of("strides.fksdb")
def has_several_of_everything(file):
    entries = [file.sparse_entry(j) for j in range(len(file.sections[spec.SPARSE]) // 8)]
    inner = [entry for entry in entries if entry < len(file.records)]
    assert 2 < len(set(inner)) < len(inner) < len(entries)
    assert file.header.n > 2 * spec.GROUP and len(file.data) > 2 * spec.CHUNK


@feature_of("key-sizes.fksdb")
def has_every_class_of_key(file):
    keys = [key for key, _ in file.scan()]
    assert {len(key) for key in keys} >= {*range(67), 127, 128, 65535}
    assert {b"\0", b"\0\0", b"\x7f", b"\x80"} <= set(keys)


@feature_of("several-values.fksdb")
def keeps_values_in_the_order_given(file):
    assert (file.get(b"two"), file.get(b"")) == ([b"z", b"a"], [b"", b""])
    assert sum(map(len, file.get(b"many"))) > 2 * spec.STRIDE


@feature_of("full-buckets.fksdb")
def fills_the_fields_of_a_pointer(file):
    keys, function, bits, _ = map(max, zip(*pointers(file)))
    assert (keys, function, bits) == (15, 31, 0xfff)


@feature_of("far-offsets.fksdb")
def has_offsets_and_bases_of_both_signs(file):
    offsets = [pointer.offset for pointer in pointers(file) if pointer.keys]
    assert min(offsets) == -1023 and max(offsets) > 512
    assert max(pointer.offset for pointer in pointers(file)) == 1023
    assert file.base(0) < 0 < file.base(1) and file.header.n % spec.GROUP


@feature_of("seed-2.fksdb")
def needed_seed_2(file):
    assert file.header.seed == 2


@feature_of("seed-random.fksdb")
def needed_a_random_seed(file):
    assert file.header.seed > 16


@feature_of("compressed-dictionary.fksdb")
def needs_its_dictionary(file):
    assert_every_tag(file)
    without = spec.File(fksdb_writer.forge(file.data, {spec.DICTIONARY: b""}))
    for key in b"page0000", b"block", b"frame":
        with pytest.raises(spec.Damaged, match="compressed body"):
            without.get(key)


@feature_of("compressed-no-dictionary.fksdb")
def has_no_dictionary(file):
    assert_every_tag(file)
    assert file.sections[spec.DICTIONARY] == b""


@feature_of("compressed-untagged.fksdb")
def differs_only_in_its_flag(file):
    assert file.header.required_flags == spec.COMPRESSED
    assert file.sections == spec.load(FOLDER / "small.fksdb").sections


@feature_of("shard.fksdb")
def is_a_shard(file):
    assert (file.header.shard_number, file.header.shard_count) == (1, 3)
    assert file.header.routing_seed == 1 and file.header.n > 0


@feature_of("later-release.fksdb")
def has_unknown_parts(file):
    assert file.header.optional_flags and len(file.sections[8]) > spec.CHUNK


@feature_of("plain.set")
def is_a_plain_set(found):
    assert (found.count, found.required_flags) == (3, 0)
    assert all(shard.header.n for shard in found.shards)
    assert {f"shard-{i:05}-{shard.checksum:016x}.fksdb" for i, shard in enumerate(found.shards)} \
        == {path.name for path in (FOLDER / "plain.set").glob("shard-*")}


@feature_of("two-seeds.set")
def has_a_shard_with_a_seed_of_its_own(found):
    assert found.routing_seed == 1
    assert [shard.header.seed for shard in found.shards] == [2, 1]
    assert all(shard.header.n > 1 for shard in found.shards)


@feature_of("compressed.set")
def has_tagged_untagged_and_empty_shards(found):
    assert found.required_flags == spec.COMPRESSED
    assert {(shard.tagged, shard.header.n > 0) for shard in found.shards} \
        == {(True, True), (False, True), (False, False)}


@feature_of("positions-metadata.fksdb")
def has_positions_and_metadata(file):
    assert list(file.sections)[6:] == [spec.POSITIONS, spec.METADATA, spec.CHECKSUMS]
    assert list(file.metadata().items()) == [(b"Z", b"last"), (b"empty", b""), (b"source", b"a=b")]
    positions = file.positions()
    entries = {file.sparse_entry(j) for j in range(len(positions))}
    # A long value repeats an entry, and a key's many values give several entries one position.
    assert len(positions) > len(entries) > len(set(positions)) > 2
    assert positions[-1] == file.header.n < file.header.record_count


@feature_of("compressed-metadata.fksdb")
def is_tagged_and_has_metadata(file):
    assert_every_tag(file)
    assert file.metadata() == {b"source": b"prose"}


@feature_of("metadata.set")
def has_metadata_even_in_an_empty_shard(found):
    assert [shard.metadata() for shard in found.shards] == [{b"source": b"people"}] * 4
    assert {shard.header.n > 0 for shard in found.shards} == {True, False}


@feature_of("fixed-u64.fksdb")
def has_types_and_several_groups(file):
    assert file.fixed and file.shape == (8, 8) and file.header.n > 2 * spec.GROUP
    assert file.metadata() == {b"fksdb.key_type": b"u64", b"fksdb.value_type": b"u64"}
    record_bases = [file.record_base(group) for group in range(3)]
    assert len(set(record_bases)) > 1 and min(record_bases) < 0
    assert len(file.sections[spec.SLOTS]) > file.header.slot_count


@feature_of("fixed-empty-values.fksdb")
def holds_only_keys(file):
    assert file.fixed and file.shape == (7, 0) and len(file.records) == 7 * 50


@feature_of("fixed-seed-2.fksdb")
def is_in_the_order_of_seed_2(file):
    assert file.fixed and file.header.seed == 2
    hashes = [spec.hash_of(1, key) for key, _ in file.scan()]
    assert hashes != sorted(hashes)


@feature_of("fixed-empty.fksdb")
def holds_only_padding(file):
    assert file.fixed and file.shape == (0, 0)
    assert (file.header.n, file.sections[spec.SLOTS], len(file.data)) == (0, bytes(32), 328)


@feature_of("fixed.set")
def is_fixed_and_has_an_empty_shard(found):
    assert found.required_flags == spec.FIXED
    assert {shard.shape for shard in found.shards} == {(7, 3), (0, 0)}


@feature_of("page-index.fksdb")
def has_a_page_index_of_two_levels(file):
    assert list(file.sections)[6:] == [*spec.OPTIONAL, spec.CHECKSUMS]
    assert [(node.level, len(node.targets)) for node in file.page_index.nodes()] \
        == [(1, 2), (0, 64), (0, 1)]


@feature_of("page-index-compressed.set")
def has_a_page_index_in_one_tagged_shard(found):
    large, small = found.shards
    assert large.tagged and len(large.page_index.marks()) > 2
    assert small.header.n > 0 and small.page_index is None


@feature_of("columns-level.fksdb")
def has_columns_and_a_level(file):
    assert file.metadata() == {b"fksdb.columns": b"name,born", b"fksdb.value_form": b"csv",
                               b"fksdb.key_columns": b"id"}
    assert file.header.optional_flags == 9


@feature_of("days.patch")
def has_the_digests_of_two_other_files(file):
    old, new = (spec.digest(held(name)) for name in ("several-values.fksdb", "small.fksdb"))
    assert file.metadata() == {b"fksdb.patch": b"1 %s %s" % (old, new),
                               b"fksdb.patch.set.day": b"2"}


@feature_of("networks.fksdb")
def has_a_network_index(file):
    assert file.header.optional_flags == 32 and len(file.sections[fksdb_networks.SECTION]) > 8
    assert run("get", FOLDER / "networks.fksdb", "11.0.1.1", "2001::1").stdout == b"20\n32\n"


@feature_of("signed-vectors.fksdb")
def has_a_negative_key_and_halves(file):
    assert run("dump", FOLDER / "signed-vectors.fksdb").stdout == b"-5\t[1.5,-2]\n"
