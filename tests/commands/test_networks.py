"""The key type ip, held to Python's ipaddress."""
import ipaddress
import random
from pathlib import Path

import fksdb_networks
import fksdb_reader as spec
import pytest
from building import make, refused
from conftest import fails, run
from goldens import bytes_of

KINDS = ["", "--compress", "--fixed", "--shards 3"]
FAMILIES = [(ipaddress.IPv4Network, 32), (ipaddress.IPv6Network, 128)]


def draw_address(chance, near):
    """Some of the last bits of an earlier address are drawn anew, so that networks nest."""
    kind, bits = chance.choice(FAMILIES)
    changed = chance.getrandbits(chance.randint(0, bits))
    near[bits].append(chance.choice(near[bits]) ^ changed)
    return kind(near[bits][-1]).network_address


def draw_table(seed, count):
    """Lines in every notation, the networks that they come to, and addresses to ask for."""
    chance, near = random.Random(seed), {32: [0x0a000000], 128: [0x20010db8 << 96]}
    lines, table = [], {}
    for number in range(count):
        first, value = draw_address(chance, near), f"{number:05}"
        bits = first.max_prefixlen
        spell = chance.choice([str, lambda a: a.exploded.upper(), int if bits == 32 else str])
        if chance.random() < 0.3:
            last = type(first)(min(int(first) + chance.getrandbits(12), 2**bits - 1))
            key = f"{spell(first)}{chance.choice(['-', ' - ', ','])}{spell(last)}"
            networks = ipaddress.summarize_address_range(first, last)
        else:
            networks = [ipaddress.ip_network((first, chance.randint(bits // 8, bits)), False)]
            key = f"{spell(networks[0][0])}/{networks[0].prefixlen}".removesuffix(f"/{bits}")
        lines.append(f"{key}\t{value}\n")
        table.update(dict.fromkeys(networks, value))
    asked = [draw_address(chance, near) for _ in range(count)]
    asked += [network[end] for network in chance.sample(list(table), count // 3) for end in (0, -1)]
    return "".join(lines).encode(), table, asked


def require_table(path, table, asked):
    def answer(address):
        around = (ipaddress.ip_network((address, length), False)
                  for length in range(address.max_prefixlen, -1, -1) if length in lengths)
        return next((table[network] for network in around if network in table), "none")

    lengths = {network.prefixlen for network in table}
    assert run("get", "--default=none", "--keys=-", path,
               input="\n".join(map(str, asked)).encode()).stdout.decode().splitlines() \
        == [f"{address}\t{answer(address)}" for address in asked]
    assert sorted(run("dump", path).stdout.decode().splitlines()) \
        == sorted(f"{network}\t{value}" for network, value in table.items())
    assert run("check", path).stdout.endswith(b": ok\n")


@pytest.mark.parametrize("flags", KINDS)
def test_lookups_dumps_updates_and_patches(flags):
    text, table, asked = draw_table(flags, 150)
    make("old", "--key-type=ip", "--duplicates=last", *flags.split(), input=text)
    require_table("old", table, asked)
    make("db", "--key-type=ip", *flags.split(), input=run("dump", "old").stdout)
    assert bytes_of(Path("db")) == bytes_of(Path("old"))

    changes, changed, more = draw_table(f"{flags} changes", 30)
    gone = list(table)[::3]
    Path("gone").write_text("".join(f"{network[0]}-{network[-1]}\n" for network in gone))
    run("build", "--update=db", "--duplicates=last", "--delete=gone", input=changes)
    table = {network: value for network, value in {**table, **changed}.items()
             if network not in gone}
    require_table("db", table, asked + more)
    run("diff", "-o", "patch", "old", "db", status=1)
    run("build", "--update=old", "--patch=patch")
    assert run("diff", "old", "db").stdout == b""


@pytest.mark.parametrize("count", [0, 2, 400])
def test_the_index_is_the_one_that_the_specification_defines(count):
    text, table, asked = draw_table(count, count)
    make("db", "--key-type=ip", "--duplicates=last", input=text)
    file = spec.load(Path("db"))
    keys = sorted(map(fksdb_networks.key_of, table))
    assert [key for key, _ in file.scan()] == keys and file.header.optional_flags == 32
    section = file.sections[fksdb_networks.SECTION]
    offsets = {key: number * (2 + 18 + 5) for number, key in enumerate(keys)}
    assert section == fksdb_networks.make_index(offsets)
    for address in asked[:50]:
        records = fksdb_networks.records_to_try(
            section, fksdb_networks.key_of(ipaddress.ip_network(address)))
        around = [fksdb_networks.key_of(network) for network in table if address in network]
        assert not around or offsets[max(around)] in records


def test_ranges_in_two_columns_and_the_widest_ones():
    Path("a.csv").write_text("# a comment\n16777216,16777472,AU\n::1,ffff:ffff:ffff:ffff:ffff:ffff:"
                             "ffff:fffe,XX\n0.0.0.0,255.255.255.255,ALL\n")
    make("db", "--comment=#", "--key-type=ip", "--key-columns=1,2", "--value=3", "a.csv")
    lines = run("dump", "db").stdout.splitlines()
    assert lines[:3] == [b"0.0.0.0/0\tALL", b"1.0.0.0/24\tAU", b"1.0.1.0/32\tAU"]
    assert len(lines) == 3 + 254
    assert run("get", "db", "::", status=1).stderr == b'fksdb-get: db: key "::" not found\n'
    Path("b.tsv").write_text("::\tZZ\n")
    assert b"1 key added, 0 replaced, 2 deleted" in \
        run("build", "--update=db", "--delete=-", "b.tsv", input=b"1.0.0.0-1.0.1.0\n").stderr
    assert run("get", "db", "1.0.0.1", "::").stdout == b"ALL\nZZ\n"


def test_a_mapped_address_also_tries_ipv4():
    make("db", "--key-type=ip",
         input=b"::/0\tsix\n8.0.0.0/8\tfour\n::ffff:8.1.0.0/112\tmapped\n")
    assert run("get", "db", "::ffff:8.8.8.8", "::ffff:8.1.1.1", "::ffff:9.9.9.9", "8.1.1.1",
               "::8.8.8.8").stdout.split() == [b"four", b"mapped", b"six", b"four", b"six"]
    run("get", "db", "9.9.9.9", status=1)


def test_a_block_as_a_question_and_as_a_prefix():
    make("db", "--key-type=ip",
         input=b"10.0.0.0/7\ta\n10.0.0.0/9\tb\n10.64.0.0/10\tc\n10.128.0.0/9\td\n")
    assert run("get", "--format=keys", "db", "10.0.0.0/8", "10.64.0.0/11").stdout \
        == b"10.0.0.0/7\n10.64.0.0/10\n"
    assert run("dump", "--prefix=10.0.0.0/9", "db").stdout == b"10.0.0.0/9\tb\n10.64.0.0/10\tc\n"
    assert run("dump", "--from=10.64.0.0", "--to=10.128.0.0", "db").stdout == b"10.64.0.0/10\tc\n"
    assert "several networks" in fails("get", "db", "10.0.0.1-10.0.0.2")


def test_a_closed_shard_is_never_taken_for_a_gap():
    make("db", "--key-type=ip", "--shards=4", input=b"10.0.0.0/8\ta\n")
    assert "may be in a shard that" in fails("get", "--only-shards=0", "db", "10.1.1.1")


def test_errors_name_their_line():
    assert refused("a.tsv", "10.0.0.0/8\ta\n10.0.0.1/24\tb\n", "--key-type=ip") == \
        'a.tsv:2: the key "10.0.0.1/24" has host bits set; its network is 10.0.0.0/24'
    assert refused("a.tsv", "1.0.0.0-1.0.0.2\ta\n1.0.0.0/31\tb\n", "--key-type=ip").startswith(
        'a.tsv:2: duplicate key "1.0.0.0/31"')
