"""Reads and checks a page index, from "Page index" in spec/format.md alone."""
import bisect
from collections.abc import Iterator
from typing import NamedTuple

from fksdb_layout import MAX_KEY, integer, require

NODE_HEAD, ENTRY_SIZE, ROOT_SIZE = 14, 12, 8


class Mark(NamedTuple):
    offset: int
    separator: bytes


class Node(NamedTuple):
    level: int
    before: int
    after: int
    separators: list[bytes]
    targets: list[int]  # offsets of marks in a leaf, and otherwise of children
    start: int


def expect(holds: object, statement: str) -> None:
    require(holds, f"page-index: {statement}")


def common_prefix(one: bytes, other: bytes) -> int:
    """The length of the longest one."""
    return bisect.bisect_left(range(min(len(one), len(other))), True,
                              key=lambda last: one[:last + 1] != other[:last + 1])


class PageIndex:
    def __init__(self, section: bytes, records_size: int) -> None:
        self.body, self.records_size = section[:-ROOT_SIZE], records_size
        self.root_offset = integer(section, len(self.body), ROOT_SIZE)

    def node(self, start: int, first_separator: bytes, level: int | None = None) -> Node:
        body = self.body
        expect(start + NODE_HEAD <= len(body), "node out of bounds")
        expect(level in (None, body[start]), "level")
        count = body[start + 1]
        expect(count, "no entries")
        text = start + NODE_HEAD + ENTRY_SIZE * count
        expect(text <= len(body), "node out of bounds")
        entries = range(start + NODE_HEAD, text, ENTRY_SIZE)
        expect(integer(body, entries[0], 6) == 0, "first entry")
        separators, end = [first_separator], text
        for at in entries[1:]:
            shared, previous = integer(body, at + 1, 2), separators[-1]
            rest, end = end, text + integer(body, at + 3, 3)
            expect(rest <= end <= len(body), "text out of bounds")
            separator = previous[:shared] + body[at:at + 1] + body[rest:end]
            expect(shared <= len(previous) and shared == common_prefix(previous, separator),
                   "shared count")
            expect(len(separator) <= MAX_KEY, "long separator")
            separators.append(separator)
        return Node(body[start], integer(body, start + 2, 6), integer(body, start + 8, 6),
                    separators, [integer(body, at + 6, 6) for at in entries], start)

    def root(self) -> Node:
        return self.node(self.root_offset, b"")

    def child(self, parent: Node, i: int) -> Node:
        return self.node(parent.targets[i], parent.separators[i], parent.level - 1)

    def locate(self, key: bytes) -> tuple[int, int, int]:
        """The offsets of the last mark whose separator is not greater, and of its neighbours."""
        node = self.root()
        while True:
            i = bisect.bisect_right(node.separators, key) - 1
            if node.level == 0:
                break
            node = self.child(node, i)
        before, mark, after = [node.before, *node.targets, node.after][i:i + 3]
        expect(before <= mark <= after <= self.records_size, "offsets")
        return before, mark, after

    def nodes(self) -> Iterator[Node]:
        """Parents before their children, and each level from left to right."""
        waiting, seen = [self.root()], set()
        while waiting:
            node = waiting.pop()
            expect(node.start not in seen, "node used twice")
            seen.add(node.start)
            yield node
            if node.level:
                waiting += [self.child(node, i) for i in range(len(node.targets))][::-1]

    def marks(self) -> list[Mark]:
        return [Mark(*entry) for node in self.nodes() if node.level == 0
                for entry in zip(node.targets, node.separators)]

    def verify(self, keys: dict[int, bytes]) -> None:
        """`keys` has every key in order, under the offset of its first record."""
        marks, nodes = self.marks(), list(self.nodes())
        offsets = [mark.offset for mark in marks]
        expect(offsets[0] == 0, "first mark")
        expect(offsets == sorted(set(offsets)), "offsets")
        previous = dict(zip(list(keys)[1:], keys.values()))
        for offset, separator in marks[1:]:
            expect(offset in keys, "not a first record")
            expect(separator > previous[offset], "low separator")
            expect(separator <= keys[offset], "high separator")
        around, passed = [0, *offsets, self.records_size], 0
        for node in nodes:
            wanted = 0, 0
            if node.level == 0:
                wanted = around[passed], around[passed + len(node.targets) + 1]
                passed += len(node.targets)
            expect((node.before, node.after) == wanted, "neighbours")
