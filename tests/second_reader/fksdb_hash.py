"""From a key to its bucket, slot and shard, from spec/format.md alone."""
import functools

from fksdb_layout import ceiling, integer

MASKS = [number for number in range(4096) if number.bit_count() == 3]


@functools.cache
def word(seed: int, i: int) -> int:
    z = (seed + (i + 1) * 0x9e3779b97f4a7c15) % 2**64
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9 % 2**64
    z = (z ^ z >> 27) * 0x94d049bb133111eb % 2**64
    return z ^ z >> 31


def digest_of(seed: int, key: bytes) -> int:
    size = len(key)
    if size < 8:
        key, offsets = key.ljust(16, b"\0"), [0, 8]
    elif size <= 32:
        offsets = [0, min(8, size - 8), max(0, size - 16), size - 8]
    else:
        offsets = [8 * j for j in range(2 * (ceiling(size, 16) - 1))] + [size - 16, size - 8]
    sums = [(integer(key, at, 8) + word(seed, 128 + j)) % 2**64 for j, at in enumerate(offsets)]
    return sum(even * odd for even, odd in zip(sums[::2], sums[1::2])) % 2**128


def hash_of(seed: int, key: bytes) -> int:
    multiplier = (word(seed, 0) | 1) + (word(seed, 1) << 64)
    digest = digest_of(seed, key)
    z = digest ^ digest >> 64
    return ((multiplier * z % 2**128 >> 64) + word(seed, 16384 + len(key))) % 2**64


def bucket_of(h: int, n: int) -> int:
    return h * n >> 64


def mask_of(h: int) -> int:
    return MASKS[h % 256 % 220]


def multiply_add_shift(seed: int, first_word: int, h: int, ranges: int) -> int:
    a, b = word(seed, first_word) | 1, word(seed, first_word + 1)
    return (a * h + b) % 2**64 * ranges >> 64


def slot_of(seed: int, h: int, function: int, keys: int) -> int:
    return multiply_add_shift(seed, 4 + 2 * function, h, keys**2)


def shard_of(routing_seed: int, key: bytes, count: int) -> int:
    return multiply_add_shift(routing_seed, 2, hash_of(routing_seed, key), count)
