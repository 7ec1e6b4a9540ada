"""A producer of Arrow's C stream interface, written from its specification with ctypes.

It counts releases, and frees each buffer when its array is released, so that AddressSanitizer sees
a consumer that reads too far or too late.
"""
import ctypes
import errno
import struct
from ctypes import CFUNCTYPE, POINTER, Structure, c_char_p, c_int, c_int64, c_void_p

libc = ctypes.CDLL(None)
libc.malloc.restype, libc.malloc.argtypes, libc.free.argtypes = c_void_p, [c_int64], [c_void_p]
Release, Give, Explain = (CFUNCTYPE(None, c_void_p), CFUNCTYPE(c_int, c_void_p, c_void_p),
                          CFUNCTYPE(c_void_p, c_void_p))


class Schema(Structure):
    _fields_ = [("format", c_char_p), ("name", c_char_p), ("metadata", c_void_p),
                ("flags", c_int64), ("n_children", c_int64), ("children", POINTER(c_void_p)),
                ("dictionary", c_void_p), ("release", Release), ("private_data", c_void_p)]


class Array(Structure):
    _fields_ = [*((name, c_int64) for name in ("length", "null_count", "offset", "n_buffers",
                                               "n_children")),
                ("buffers", POINTER(c_void_p)), ("children", POINTER(c_void_p)),
                ("dictionary", c_void_p), ("release", Release), ("private_data", c_void_p)]


class Stream(Structure):
    _fields_ = [("get_schema", Give), ("get_next", Give), ("get_last_error", Explain),
                ("release", Release), ("private_data", c_void_p)]


new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, c_char_p, c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi))
open_capsule = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi))
STREAM = b"arrow_array_stream"


class Producer:
    """A table of the columns id, an int64, and name, a string. Each batch is a list of pairs.

    The call with the number fail_at fails: 0 is that for the schema.
    """

    def __init__(self, batches, fail_at=None, name_format=b"u"):
        self.batches, self.fail_at, self.name_format = iter(batches), fail_at, name_format
        self.calls, self.given, self.released, self.kept = 0, [], [], []
        self.message = ctypes.create_string_buffer(b"the disk is on fire")
        self.stream = Stream(Give(self.get_schema), Give(self.get_next),
                             Explain(lambda stream: ctypes.addressof(self.message)),
                             self.releaser(Stream, []))

    def __arrow_c_stream__(self, requested_schema=None):
        return new_capsule(ctypes.addressof(self.stream), STREAM, None)

    def releaser(self, kind, blocks):
        def release(address):
            self.released.append(number)
            kind.from_address(address).release = Release()
            for block in blocks:
                libc.free(block)

        number = len(self.given)
        self.given.append(number)
        self.kept.append(Release(release))
        return self.kept[-1]

    def pointers(self, items):
        self.kept.append(items)
        addresses = [each if isinstance(each, int) else ctypes.addressof(each) for each in items]
        self.kept.append((c_void_p * len(items))(*addresses))
        return self.kept[-1]

    def fails(self):
        self.calls += 1
        return self.calls - 1 == self.fail_at

    def give(self, address, item):
        self.kept.append(item)
        ctypes.memmove(address, ctypes.addressof(item), ctypes.sizeof(item))
        return 0

    def get_schema(self, stream, address):
        if self.fails():
            return errno.EIO
        fields = [Schema(b"l", b"id"), Schema(self.name_format, b"name")]
        return self.give(address, Schema(b"+s", b"", None, 0, 2, self.pointers(fields), None,
                                         self.releaser(Schema, [])))

    def get_next(self, stream, address):
        if self.fails():
            ctypes.memset(address, 0xff, ctypes.sizeof(Array))  # it means nothing after a failure
            return errno.EIO
        rows = next(self.batches, None)
        if rows is None:
            return self.give(address, Array())
        ends = [sum(len(name) for _, name in rows[:count]) for count in range(len(rows) + 1)]
        contents = (struct.pack(f"{len(rows)}q", *(key for key, _ in rows)),
                    struct.pack(f"{len(ends)}i", *ends), b"".join(name for _, name in rows))
        blocks = [ctypes.memmove(libc.malloc(len(each)), each, len(each)) for each in contents]
        fields = [Array(len(rows), 0, 0, len(own) + 1, 0, self.pointers([0, *own]))
                  for own in (blocks[:1], blocks[1:])]
        return self.give(address, Array(len(rows), 0, 0, 1, 2, self.pointers([0]),
                                        self.pointers(fields), None, self.releaser(Array, blocks)))

    def has_released_all_once(self):
        return sorted(self.released) == self.given


def moved(kind, address):
    """Takes a struct over, as a consumer may."""
    copy = kind.from_buffer_copy(kind.from_address(address))
    kind.from_address(address).release = Release()
    return copy


def take_stream(source):
    capsule = source.__arrow_c_stream__()
    return moved(Stream, open_capsule(capsule, STREAM))


def release(item):
    item.release(ctypes.addressof(item))
    assert not item.release
