"""What each golden file holds, and the flags that `fksdb-build --format cdb` made it with.

Every release must read these files, so neither they nor their records may ever change. To cover
something new, add a file. The folder's *.fksdb files are also the library fuzzers' seeds.
"""
import functools
import hashlib
import itertools
from collections.abc import Callable
from typing import NamedTuple

from fksdb_reader import GROUP, bucket_of, hash_of, shard_of, slot_of
from fksdb_writer import forge

WORDS = b"amber birch cedar delta ember fjord grove heath inlet juniper knoll larch".split()
ONE_SIZE = b"%d.%07d"  # a pattern for keys that suit the fixed layout


def noise(label, size):
    """Bytes that look random, and are the same in every release of Python."""
    return hashlib.shake_128(str(label).encode()).digest(size)


def prose(label, words):
    return b" ".join(WORDS[byte % len(WORDS)] for byte in noise(label, words))


def small():
    return [(b"ada", b"1815"), (b"alan", b"1912"), (b"grace", b"1906")]


def numbered(count=200):
    return [(b"key%04d" % i, b"%d" % i**3) for i in range(count)]


def padded(size):
    """The small example after a value so long that the records section has this size."""
    overhead = 30 + 2 + (2 if size < 2**14 else 3)
    return [(b"a", b"." * (size - overhead)), *small()]


def strides():
    """A long value in the middle repeats a sparse entry, and one at the end makes an entry R."""
    return [*numbered(700), (b"key0350 long", prose(1, 2200)), (b"last", prose(2, 1000))]


def key_sizes():
    def binary(size):
        """No line ends, since a key with a zero byte must reach fksdb-get on a line."""
        return noise(size, size).replace(b"\n", b"n").replace(b"\r", b"r")

    keys = [binary(size) for size in [*range(67), 127, 128, 129, 255, 256, 1000, 65535]]
    keys += [b"\0" * size for size in (1, 2, 7, 8, 9, 33)]
    keys += [b"\xff" * 8, b"\xff" * 40, b"\x7f", b"\x80", b"a", b"a\0", b"tab\t, CR\r and LF\n"]
    return [(key, noise(i, i % 5)) for i, key in enumerate(keys)]


def several_values():
    """The values are not sorted, some are equal or empty, and one key's span several strides."""
    many = [(b"many", prose(i, i % 7)) for i in range(500)]
    return [(b"two", b"z"), *many, (b"one", b"1"), (b"two", b"a"), (b"", b""), (b"", b"")]


def networks():
    return [(bytes([family]) + address.ljust(16, b"\0") + bytes([length]), b"%d" % length)
            for family, address in ((4, b"\x0b"), (6, b"\x20\x01")) for length in (16, 20, 24, 32)]


def first_patch():
    return [*((key, b"-") for key in (b"", b"many", b"one", b"two")),
            *((key, each) for key, value in small() for each in (b"+", value))]


def articles(count):
    return [(b"page%04d" % i, b'{"id": %d, "text": "%s"}' % (i, prose(i, 30)))
            for i in range(count)]


def every_tag():
    """The longest block and the shortest frame, and values that do not shrink."""
    text = prose("long", 50) * 500
    return [(b"block", text[:131072]), (b"frame", text[:131073]), (b"empty", b""),
            (b"noise", noise("raw", 200))]


def repeats_and_long_values():
    """Entries of the positions fall inside a key's values, repeat, and reach n."""
    many = [(b"key0100", prose(i, 20)) for i in range(100)]
    return [*numbered(400), *many, (b"key0250", prose(1, 7500)), (b"last", prose(2, 1500))]


def one_page_each(count=65):
    """Just enough marks for two leaves. Most separators share bytes, and some have text."""
    return [(b"%s/%02d" % (WORDS[i // 6], i), b"%02d" % i * 2048) for i in range(count)]


def one_large_shard():
    """Of two shards, only the first stays large enough for a page index when it is compressed."""
    keys = (key for key, _ in numbered() if shard_of(1, key, 2) == 0)
    return [*((key, noise(key, 1740) + bytes(1000)) for key in itertools.islice(keys, 40)),
            *(record for record in numbered(9) if shard_of(1, record[0], 2) == 1)]


def integers(count):
    """Keys and values as the type u64 stores them, with no line end in a key."""
    keys = ((i * 1000003).to_bytes(8, "big") for i in itertools.count())
    usable = (key for key in keys if b"\n" not in key and b"\r" not in key)
    return [(key, (i**3).to_bytes(8, "little")) for i, key in zip(range(count), usable)]


def uniform(count, value_size):
    return [(key, noise(key.decode(), value_size)) for key, _ in numbered(count)]


def in_first_buckets(seed, n, buckets=1, pattern=b"%d.%d"):
    """Endless (bucket, h, key), for keys that a seed sends to the first few of n buckets."""
    for i in itertools.count():
        key = pattern % (seed, i)
        h = hash_of(seed, key)
        if (bucket := bucket_of(h, n)) < buckets:
            yield bucket, h, key


def against(seeds, keys_each, pattern=b"%d.%d"):
    """For each seed, so many keys in one bucket."""
    n = len(seeds) * keys_each
    return [(key, key[::-1]) for seed in seeds
            for _, _, key in itertools.islice(in_first_buckets(seed, n, 1, pattern), keys_each)]


def needing_the_last_function(candidates):
    """Of (h, key), 15 keys that collide under every function of seed 1 but number 31."""
    places = {key: {(f, slot_of(1, h, f, 15)) for f in range(32)} for h, key in candidates}
    chosen, taken, spoiled = [], set(), set()

    def spoiled_with(key):
        return spoiled | {function for function, _ in places[key] & taken}

    while len(chosen) < 15:
        fit = (key for key in places if 31 not in spoiled_with(key))
        chosen.append(max(fit, key=lambda key: len(spoiled_with(key))))
        spoiled = spoiled_with(chosen[-1])
        taken |= places[chosen[-1]]
    return chosen


def full_buckets(n=400):
    """Four buckets of 15 keys, which set every bit of a pointer's count, function and filter."""
    pool = list(itertools.islice(in_first_buckets(1, n, 4), 1600))
    keys = needing_the_last_function((h, key) for bucket, h, key in pool if bucket == 0)
    for full in 1, 2, 3:
        keys += [key for bucket, _, key in pool if bucket == full][:15]
    others = [key for key, _ in numbered(n) if bucket_of(hash_of(1, key), n) >= 4]
    return [(key, b"") for key in (keys + others)[:n]]


def shaped(sizes, n, pattern=b"%d.%d"):
    """n keys, of which seed 1 puts so many in each of the first buckets, and spreads the rest."""
    share, extra = divmod(n - sum(sizes), n - len(sizes))
    room = sizes + [share + (i < extra) for i in range(n - len(sizes))]
    records = []
    for bucket, _, key in in_first_buckets(1, n, n, pattern):
        if room[bucket]:
            room[bucket] -= 1
            records.append((key, b""))
        if len(records) == n:
            return records


def far_offsets(below=0, above=0):
    """A light group, one that is heavy at its start, and one that is heavy at its end.

    The offsets reach from -1023 to 1023, or as much further as is asked.
    """
    def heavy(singles):
        return ([15] * 5 + [12] + [1] * singles + [0] * GROUP)[:GROUP]

    late = heavy(27 + above)[-2::-1] + [0]
    return shaped([1] * GROUP + heavy(28 + below) + late, 1400)


def one_hard_shard():
    """Of two shards, the first has five keys that seed 1 puts in one bucket."""
    hard = (key for _, _, key in in_first_buckets(1, 5) if shard_of(1, key, 2) == 0)
    return ([(key, key[::-1]) for key in itertools.islice(hard, 5)]
            + [record for record in numbered(40) if shard_of(1, record[0], 2) == 1])


def as_a_later_release(data):
    """The last step in making later-release.fksdb: optional flags and sections of new types."""
    return forge(data, optional_flags=0x80000001, added=[(8, noise(8, 5000)), (2**40, b"")])


class Golden(NamedTuple):
    make_records: Callable
    flags: str = ""


GOLDEN = {
    "empty.fksdb": Golden(list),
    "small.fksdb": Golden(small),
    "width-1.fksdb": Golden(lambda: padded(255)),
    "width-2.fksdb": Golden(lambda: padded(256)),
    "width-3.fksdb": Golden(lambda: padded(65536)),
    "strides.fksdb": Golden(strides),
    "key-sizes.fksdb": Golden(key_sizes),
    "several-values.fksdb": Golden(several_values, "--duplicates all"),
    "full-buckets.fksdb": Golden(full_buckets),
    "far-offsets.fksdb": Golden(far_offsets),
    "seed-2.fksdb": Golden(lambda: against([1], 5)),
    "seed-random.fksdb": Golden(lambda: against(range(1, 17), 16)),
    "compressed-dictionary.fksdb": Golden(lambda: articles(500) + every_tag(), "--compress"),
    "compressed-no-dictionary.fksdb": Golden(every_tag, "--compress"),
    "compressed-untagged.fksdb": Golden(small, "--compress"),
    "shard.fksdb": Golden(numbered, "--shards 3 --shard 1"),
    "later-release.fksdb": Golden(small),
    "plain.set": Golden(lambda: numbered() + several_values()[-4:], "--shards 3 --duplicates all"),
    "two-seeds.set": Golden(one_hard_shard, "--shards 2"),
    "compressed.set": Golden(lambda: every_tag() + small(), "--shards 5 --compress"),
    "positions-metadata.fksdb": Golden(
        repeats_and_long_values, "--duplicates all --meta source=a=b --meta empty= --meta Z=last"),
    "compressed-metadata.fksdb": Golden(every_tag, "--compress --meta source=prose"),
    "metadata.set": Golden(small, "--shards 4 --meta source=people"),
    "fixed-u64.fksdb": Golden(lambda: integers(600), "--fixed --key-type u64 --value-type u64"),
    "fixed-empty-values.fksdb": Golden(lambda: uniform(50, 0), "--fixed"),
    "fixed-seed-2.fksdb": Golden(lambda: against([1], 5, ONE_SIZE), "--fixed"),
    "fixed-empty.fksdb": Golden(list, "--fixed"),
    "fixed.set": Golden(lambda: uniform(8, 3), "--fixed --shards 6"),
    "page-index.fksdb": Golden(one_page_each, "--meta source=pages"),
    "page-index-compressed.set": Golden(one_large_shard, "--shards 2 --compress"),
    # From a table with the header id,name,born, and with --key id.
    "columns-level.fksdb": Golden(lambda: [(b"1", b"Ada,1815")], "--compress=9"),
    "networks.fksdb": Golden(networks, "--key-type ip --value-type utf8"),
    "signed-vectors.fksdb": Golden(
        lambda: [(b"\x7f\xff\xff\xfb", b"\0\x3e\0\xc0")], "--key-type i32 --value-type f16[2]"),
    # By fksdb-diff -o, from several-values.fksdb to small.fksdb with --meta day=2.
    "days.patch": Golden(first_patch, "--compress"),
}


@functools.cache
def given(name):
    """The records that fksdb-build was given."""
    return GOLDEN[name].make_records()


def in_hash_order(records, seed=1, shards=1):
    """The order of the fixed layout, if every shard has this seed."""
    return sorted(records,
                  key=lambda record: (shard_of(1, record[0], shards), hash_of(seed, record[0])))


def held(name):
    """The records that the file holds, in order."""
    if "--fixed" in GOLDEN[name].flags:
        return in_hash_order(given(name), seed=2 if name == "fixed-seed-2.fksdb" else 1,
                             shards=6 if name == "fixed.set" else 1)
    records = sorted(given(name), key=lambda record: record[0])
    if name == "shard.fksdb":
        return [record for record in records if shard_of(1, record[0], 3) == 1]
    return records
