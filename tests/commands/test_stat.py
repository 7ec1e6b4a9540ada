import math
import re

import pytest
from conftest import build, fails, run
from samples import KINDS, build_kind, prose, shards, stat


@pytest.mark.parametrize("kind", KINDS)
def test_the_figures_agree_with_the_records(kind):
    path, records = build_kind(kind, 3000)
    facts = stat(path)
    buckets = facts["buckets"]
    files = shards(path) if path.is_dir() else [path]

    assert (facts["is_set"], facts["is_compressed"]) == ("set" in kind, "compressed" in kind)
    assert facts["record_count"] == len(records)
    assert facts["key_count"] == len(dict(records)) == sum(buckets)
    assert facts["key_count"] == sum(size * count for size, count in enumerate(buckets))
    assert facts["slot_count"] == sum(size ** 2 * count for size, count in enumerate(buckets))
    assert facts["slots_per_key"] == pytest.approx(facts["slot_count"] / sum(buckets), abs=1e-4)
    assert facts["key_bytes"] == sum(len(key) for key, _ in records)
    assert facts["value_bytes"] == sum(len(value) for _, value in records)
    assert facts["file_bytes"] == sum(file.stat().st_size for file in files)
    assert 0 <= facts["file_bytes"] - sum(facts["section_bytes"].values()) < 512 * len(files)


def test_the_ratio_counts_the_dictionary():
    facts = stat(build("db", prose(5000), "--compress"))
    dictionary = facts["section_bytes"]["dictionary"]
    ratio = facts["value_bytes"] / (facts["stored_value_bytes"] + dictionary)
    assert dictionary > 0 and ratio > 2
    assert facts["compression_ratio"] == pytest.approx(ratio, abs=1e-4)

    text = run("stat", "db").stdout.decode()
    for label, figure in [("raw value bytes", f"{facts['value_bytes']:,}"),
                          ("stored value bytes", f"{facts['stored_value_bytes']:,}"),
                          ("compression ratio", f"{ratio:.2f}"), ("dictionary", f"{dictionary:,}")]:
        assert re.search(rf"^{label} +{figure}\b", text, re.M), label


@pytest.mark.parametrize("n", [0, 1, 2, 5000])
def test_the_chart_sets_the_buckets_beside_the_binomial_law(n):
    facts = stat(build("db", prose(n)))
    law = [n and n * math.comb(n, k) * (1 / n) ** k * (1 - 1 / n) ** max(n - k, 0)
           for k in range(16)]
    assert facts["expected_buckets"] == pytest.approx(law, abs=0.01)

    text = run("stat", "db").stdout.decode()
    rows = re.findall(r"^ +(\d+) +([\d,]+) (#*) +([\d,]+) ?(-*)$", text, re.M)
    assert sum(int(row[1].replace(",", "")) for row in rows) == n
    tallest = max(facts["buckets"] + law)
    for size, _, bar, expected, _ in rows:
        assert expected == f"{int(law[int(size)] + 0.5):,}"
        assert abs(len(bar) - 20 * facts["buckets"][int(size)] / tallest) < 0.6
    assert "nan" not in text and max(map(len, text.splitlines()[1:])) <= 80


def test_it_takes_exactly_one_file():
    assert "exactly one file" in fails("stat")
