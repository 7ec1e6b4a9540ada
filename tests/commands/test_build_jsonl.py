"""JSON Lines."""
import json
import random

import pytest

from building import read, read_noisily, refused


@pytest.mark.parametrize("key", ["12345678901234567890123", "1.50", "-0", "1E+400"])
def test_a_number_keeps_its_digits(key):
    line = f'{{"id": {key} , "n":{key}}}'
    assert read("in.jsonl", line, "--key", "id", "--value", "n") == [(key.encode(),) * 2]


def test_the_value_defaults_to_the_line_as_written():
    line = b'{"in": {"id": 1}, "\\u0069d": "a\\u0000\\/", "list": ["id"]} '
    assert read("in.jsonl", line + b"\r\n \r\n", "--key", "id") == [(b"a\0/", line)]


@pytest.mark.parametrize("value", ["null", "true", '{"v": [1, "\\"}"] }', "[]"])
def test_a_value_that_is_no_string_is_its_json(value):
    assert read("in.jsonl", f'{{"v" :\t{value} , "key":"a"}}', "--value", "v") == [
        (b"a", value.encode())]


@pytest.mark.parametrize("is_ascii", [True, False])
def test_random_strings_agree_with_python(is_ascii):
    source = random.Random(is_ascii)
    alphabet = 'au"\\/\0\b\f\n\r\t\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff\U00010000\U0010ffff'
    records = {"".join(source.choices(alphabet, k=5)): "".join(source.choices(alphabet, k=i % 9))
               for i in range(5000)}
    text = "\n".join(json.dumps({"value": value, "key": key}, ensure_ascii=is_ascii)
                     for key, value in records.items())
    assert read("in.jsonl", text) == sorted((k.encode(), v.encode()) for k, v in records.items())


def test_base64_fields():
    text = '{"key_base64":"\\/w==","value_base64":"AAE"}\n{"key":"","value_base64":""}'
    assert read("in.jsonl", text) == [(b"", b""), (b"\xff", b"\0\1")]


def test_bytes_that_are_not_utf8_are_kept():
    records, messages = read_noisily("in.jsonl", b'{"key":"\xe9","value":"\xff"}')
    assert records == [(b"\xe9", b"\xff")] and "in.jsonl:1: warning" in messages


def test_the_deepest_nesting():
    value = "[" * 511 + "]" * 511
    assert read("in.jsonl", f'{{"key":1,"value":{value}}}') == [(b"1", value.encode())]
    assert "limit of 512 levels" in refused("in.jsonl", f'{{"key":1,"value":[{value}]}}')


@pytest.mark.parametrize("line, error", [
    ('{"id":1,"value":1}', 'the object has no field "key" at its top level; choose a field with'),
    ('{"key":1}', 'the object has no field "value"'),
    ('{"key":null,"value":1}', 'the key "key" must be a string or a number, not "null"'),
    ('{"key":[1],"value":1}', 'the key "key" must be a string or a number, not "[1]"'),
    ('{"key":1,"key":2,"value":1}', 'the field "key" occurs twice'),
    ('{"key":1,"key_base64":"","value":1}', 'the object has both "key" and "key_base64"'),
    ('{"key":"\\ud83d","value":1}', 'the field "key" holds half of a surrogate pair'),
    ('{"key":"\\ud83d\\u0041","value":1}', 'the field "key" holds half of a surrogate pair'),
    ('{"key":1,"value":"\\ude00"}', 'the field "value" holds half of a surrogate pair'),
    ('{"key":1,"value_base64":"A"}', 'the field "value_base64" is not a string of base64'),
    ('{"key":1,"value_base64":"A=AA"}', 'the field "value_base64" is not a string of base64'),
    ('{"key":1,"value_base64":1234}', 'the field "value_base64" is not a string of base64'),
    ('{"key":1,"value":1} "x', "invalid JSON at byte 20"),
    ('{"key":1,"value":1}{"key":2,"value":1}', "invalid JSON at byte 19"),
    ('{"key":007,"value":1}', "invalid JSON"),
    ('{"key":1,"value":nan}', "invalid JSON"),
    ('{"key":1,"value":1,}', "invalid JSON"),
    ('{\n"key":1,"value":1}', "the JSON object does not end on its line"),
    ('"key"', "expected a JSON object")])
def test_malformed_jsonl(line, error):
    assert refused("in.jsonl", '{"key":0,"value":0}\n' + line).startswith("in.jsonl:2: " + error)


def test_one_object_of_keys_is_told_its_format():
    text = '{"ada": 1815, "alan": 1912}\n'
    assert "give --format json if its names are the keys" in refused("map.json", text)
    assert read("map.json", text, "--format", "json") == [(b"ada", b"1815"), (b"alan", b"1912")]
