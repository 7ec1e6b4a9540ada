"""Writes the files in seeds/. Run it with PYTHONPATH=tests/second_reader.

A writer gives only large files a page index, so few mutations of a golden file would land in it.
These are small, and the tree is much of each.
"""
from pathlib import Path

import fksdb_reader as spec
from fksdb_pages import Mark
from fksdb_writer import forge, pack_page_index, tree_of, write


def with_tree(records, step):
    """Every so many keys have a mark, and a node has two entries."""
    file = spec.File(write(records))
    marks = [Mark(at, key if at else b"") for at, key in file.first_records().items()]
    tree = pack_page_index(tree_of(marks[::step], [2]), len(file.records))
    return forge(file.data, {spec.PAGE_INDEX: tree})


KEYS = [b"a", b"ab", b"abc/long tail", b"abc/long tails", b"b", b"b", b"key-0000", b"key-1", b"z"]
SEEDS = {"three-levels": with_tree([(key, b"value") for key in KEYS], 1),
         "marks-left-out": with_tree([(key, b"v" * 1100) for key in KEYS], 6)}

for name, data in SEEDS.items():
    (Path(__file__).parent / "seeds" / f"{name}.fksdb").write_bytes(data)
