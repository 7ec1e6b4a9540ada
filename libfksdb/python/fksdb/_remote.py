"""Fetching the ranges that the library asks for, from any URL that fsspec knows."""
import asyncio
import atexit
import concurrent.futures
import ctypes
import errno
import importlib
import os
import random
import re
import selectors
import threading
import weakref
from collections.abc import Coroutine, Mapping
from typing import Any

from ._errors import ChangedError, ReadFailure, explain_read
from ._transports import S3, Http, Response
from ._urls import shown

__all__ = ["Fetcher"]

Read = tuple[str, int, int]  # a name, an offset and a size

TRANSPORTS: dict[str, type[Http] | type[S3]] = {"http": Http, "https": Http, "s3": S3, "s3a": S3}
PART_SIZE = 2 << 20  # a longer range is fetched in parts, side by side
ATTEMPTS, FIRST_PAUSE, LONGEST_PAUSE = 5, 0.1, 10
PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
PASSING_ERRORS = {"ConnectionError", "TimeoutError", "ClientConnectionError", "ClientPayloadError",
                  "HTTPClientError", "IncompleteReadError"}
JITTER = random.SystemRandom()  # it leaves the caller's seeded numbers alone
ERRNO_OF_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT, 410: errno.ENOENT}

# Both are by process. A forked child keeps its parent's for good: closing or collecting them could
# write to connections that the parent still uses.
LOOPS: dict[int, asyncio.AbstractEventLoop] = {}
CLIENTS: dict[Any, int] = {}


def run_soon(work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
    """On a loop of this process's own. It polls, since a child would share an epoll descriptor."""
    if os.getpid() not in LOOPS:
        loop = asyncio.SelectorEventLoop(selectors.PollSelector())
        if LOOPS.setdefault(os.getpid(), loop) is loop:
            threading.Thread(target=loop.run_forever, name="fksdb", daemon=True).start()
        else:
            loop.close()
    return asyncio.run_coroutine_threadsafe(work, LOOPS[os.getpid()])


def run(work: Coroutine[Any, Any, Any]) -> Any:
    future = run_soon(work)
    try:
        return future.result()
    finally:
        future.cancel()


def close_client(client: Any) -> concurrent.futures.Future[Any] | None:
    async def close() -> None:
        await client.session.close()
        CLIENTS.pop(client, None)

    if CLIENTS.get(client) != os.getpid():
        return None
    if isinstance(client, (Http, S3)) and client.session is not None:
        return run_soon(close())
    del CLIENTS[client]
    return None


@atexit.register
def close_clients() -> None:
    concurrent.futures.wait(filter(None, map(close_client, list(CLIENTS))), timeout=2)
    inherited = [client for client, process in list(CLIENTS.items()) if process != os.getpid()]
    if inherited:  # not even the interpreter's end is to collect them
        ctypes.pythonapi.Py_IncRef(ctypes.py_object([inherited, dict(LOOPS)]))


class Throttled(ReadFailure):
    pause = 0.0


def refusal(name: str, response: Response) -> ReadFailure:
    code = f" ({response.code})" if re.fullmatch("[A-Za-z]+", response.code) else ""
    cause = f"HTTP status {response.status}{code}{' for ' + name if name else ''}"
    if response.status in (400, 401, 403):
        cause += "; a credential or a signature may be missing, or have expired"
    if response.status not in PASSING_STATUSES:
        return ReadFailure(ERRNO_OF_STATUS.get(response.status, 0), cause)
    failure = Throttled(errno.EAGAIN, cause)
    asked = response.headers.get("retry-after", "")
    failure.pause = min(int(asked), LONGEST_PAUSE) if asked.isdecimal() else 0
    return failure


def length_of(response: Response, offset: int, size: int) -> tuple[int, str]:
    """How many bytes a response has for a range, and the size of the whole object."""
    whole = response.headers.get("content-length", "")
    span = re.fullmatch(r"bytes (\d+)-(\d+)/(.+)", response.headers.get("content-range", ""))
    if response.status == 206 and span and offset == int(span[1]) <= int(span[2]) < offset + size:
        return int(span[2]) + 1 - offset, span[3]
    if response.status == 200 and offset == 0 and whole.isdecimal() and int(whole) <= size:
        return int(whole), whole
    raise ReadFailure(0, "the server does not answer requests for a range; download the file")


class Fetcher:
    """The library's read callback for one URL. Any thread, and any forked process, may call it."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.url, self.options = url, options
        self.versions: dict[str, tuple[str, str]] = {}
        self.clients: dict[int, Any] = {}
        try:
            self.client()
            return
        except ImportError as error:
            missing = getattr(error.__cause__ or error, "name", None) or "a package"
            failure: Exception = ImportError(
                f"{shown(url)}: reading it needs {missing}; run pip install 'fksdb[remote]', and "
                "install the package that fsspec uses for this kind of URL")
        except Exception as error:
            _, number, cause = explain_read(error)
            failure = OSError(number, f"{shown(url)}: fsspec cannot open it with these "
                                      f"storage_options, or does not know its kind: {cause}")
        raise failure  # outside the handlers, so that it has no context to show

    def client(self) -> Any:
        process = os.getpid()
        if process not in self.clients:
            kind = TRANSPORTS.get(self.url.partition("://")[0]) if "::" not in re.sub(
                r"\[.*?\]|\?.*", "", self.url) else None
            client: Any = kind(self.url, self.options) if kind else Other(self.url, self.options)
            CLIENTS[client] = process
            weakref.finalize(self, close_client, client).atexit = False
            if kind:
                run(client.start())
            self.clients.setdefault(process, client)
        return self.clients[process]

    def differs_from(self, later: "Fetcher") -> bool:
        return any(self.versions.get(name, version) != version
                   for name, version in later.versions.items())

    def __call__(self, reads: list[Read]) -> list[list[bytes]]:
        client = self.client()
        if isinstance(client, Other):
            return client.fetch(reads)
        answers: list[list[bytes]] = run(self.fetch_all(client, reads))
        return answers

    async def fetch_all(self, client: Http | S3, reads: list[Read]) -> list[list[bytes]]:
        tasks = [[asyncio.ensure_future(
                      self.fetch(client, name, start, min(PART_SIZE, offset + size - start)))
                  for start in range(offset, offset + size, PART_SIZE)]
                 for name, offset, size in reads]
        flat = [task for parts in tasks for task in parts]
        try:
            await asyncio.gather(*flat)
        finally:
            for task in flat:
                task.cancel()
        return [[piece for task in parts for piece in task.result()] for parts in tasks]

    async def fetch(self, client: Http | S3, name: str, offset: int, size: int) -> list[bytes]:
        for attempt in range(ATTEMPTS - 1):
            try:
                return await self.fetch_once(client, name, offset, size)
            except Exception as error:
                if not isinstance(error, Throttled) and PASSING_ERRORS.isdisjoint(
                        kind.__name__ for kind in type(error).__mro__):
                    raise
                await asyncio.sleep(getattr(error, "pause", 0)
                                    or FIRST_PAUSE * 2**attempt * JITTER.uniform(0.5, 1.5))
        return await self.fetch_once(client, name, offset, size)

    async def fetch_once(self, client: Http | S3, name: str, offset: int, size: int) -> list[bytes]:
        async with client.get(name, f"bytes={offset}-{offset + size - 1}") as response:
            if response.status == 416:  # the object ends before the range
                return []
            if response.status not in (200, 206):
                raise refusal(name, response)
            left, whole = length_of(response, offset, size)
            version = response.headers.get("etag", response.headers.get("last-modified", "")), whole
            if self.versions.setdefault(name, version) != version:
                raise ChangedError
            pieces = []
            while piece := await response.body.read(left + 1):
                pieces.append(piece)
                left -= len(piece)
                if left < 0:
                    break
            if left != 0:
                raise ConnectionResetError(errno.ECONNRESET, "")
            return pieces


class Other:
    """Any other of fsspec's file systems."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.files, self.path = importlib.import_module("fsspec").core.url_to_fs(
            url, **{**options, "skip_instance_cache": True})

    def fetch(self, reads: list[Read]) -> list[list[bytes]]:
        answers = self.files.cat_ranges(
            [f"{self.path.rstrip('/')}/{name}" if name else self.path for name, _, _ in reads],
            [offset for _, offset, _ in reads], [offset + size for _, offset, size in reads])
        for answer, (_, _, size) in zip(answers, reads):
            if isinstance(answer, Exception):
                raise answer
            if len(answer) > size:
                raise ReadFailure(0, "the file system does not read ranges; download the file")
        return [[bytes(answer)] for answer in answers]
