"""The exceptions, and which status of the library becomes which."""
import errno
import reprlib
import threading
from typing import NoReturn


class Error(Exception):
    """The base class of the errors for which no built-in exception fits."""


class OtherShardError(Error):
    """The answer is in a shard that was not opened."""


class NotFksdbError(Error):
    """The path is not an fksdb file or shard set."""


class UnsupportedError(Error):
    """The file needs a newer release of fksdb."""


class CorruptError(Error):
    """The file is corrupt, or a set has a wrong or missing shard."""


class TooLargeError(Error, ValueError):
    """A key, a value or the metadata exceeds its size limit."""


class DuplicateKeyError(Error, ValueError):
    """A key was added twice."""


class UnorderedError(Error):
    """The operation needs key order, and the file has the fixed layout."""


class WrongSizeError(Error, ValueError):
    """A key or a value does not have the size that its layout or type needs."""


class WrongTypeError(Error, ValueError):
    """A key or a value is not valid for its type, or there is no such type."""


class ChangedError(Error):
    """A file has been replaced since it was pickled, or a remote one since it was opened."""


class ConflictError(Error):
    """A build replaced the file during an update, or a patch was made for other records."""


class ReadFailure(OSError):
    """Of a remote read, in words that show nothing of the URL."""


IO_ERROR, CHANGED = 3, 17
INTERRUPTED = threading.local()  # holds what ended a remote read, until the library has returned
BY_STATUS: dict[int, type[Exception]] = {
    2: OtherShardError, IO_ERROR: OSError, 4: MemoryError, 5: NotFksdbError, 6: UnsupportedError,
    7: CorruptError, 9: TooLargeError, 10: DuplicateKeyError, 11: ValueError, 13: UnorderedError,
    14: WrongSizeError, 15: ConflictError, 16: WrongTypeError, CHANGED: ChangedError}


def fail(status: int, system_error: int, message: bytes) -> NoReturn:
    text = message.decode(errors="backslashreplace")
    if system_error == errno.EINTR and "cause" in vars(INTERRUPTED):
        raise vars(INTERRUPTED).pop("cause")
    if status == IO_ERROR and system_error != 0:
        raise OSError(system_error, text)
    raise BY_STATUS.get(status, Error)(text)


def explain_read(error: BaseException) -> tuple[int, int, str]:
    """A status, an errno and a cause. The messages of other packages may show a credential."""
    if isinstance(error, ChangedError):
        return CHANGED, 0, ""
    if isinstance(error, ReadFailure):
        return IO_ERROR, error.args[0], error.args[1]
    if not isinstance(error, Exception):
        INTERRUPTED.cause = error
        return IO_ERROR, errno.EINTR, "it was stopped"
    numbers = {FileNotFoundError: errno.ENOENT, PermissionError: errno.EACCES,
               TimeoutError: errno.ETIMEDOUT}
    number = getattr(error, "errno", None)
    if number not in errno.errorcode or "SSL" in str(type(error).__mro__):
        number = next((each for kind, each in numbers.items() if isinstance(error, kind)), 0)
    return IO_ERROR, number or 0, type(error).__name__


def name_place(error: BaseException, noun: str, number: int, key: object) -> None:
    """Says in its message which record or row an error is about."""
    place = f"row {number} (counted from 0)" if noun == "row" else f"{noun} {number}"
    if key is not None:
        place += f", key {reprlib.repr(key)}"
    if isinstance(error, (TypeError, ValueError, OverflowError)) and len(error.args) == 1:
        error.args = (f"{place}: {error.args[0]}",)
    else:
        error.add_note(f"in {place}")
