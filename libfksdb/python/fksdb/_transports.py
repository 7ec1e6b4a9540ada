"""One range of one object, over HTTP or from S3.

fsspec sets the clients up from the user's options. Its own reads would show neither the status nor
the ETag, and would take a whole object from a server that ignores ranges.
"""
import contextlib
import dataclasses
import importlib
from collections.abc import AsyncIterator, Mapping
from typing import Any

__all__ = ["Http", "Response", "S3"]


@dataclasses.dataclass
class Response:
    status: int
    headers: Mapping[str, str]  # by names in lower case
    body: Any = None  # with an async read(size)
    code: str = ""  # S3's name for an error


def own_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Such a file system has no part in fsspec's event loop, or in its clean-up at exit."""
    return {**given, "asynchronous": True, "skip_instance_cache": True}


class Http:
    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.url = url.partition("#")[0]
        is_encoded = url.isascii() and " " not in url  # so that a signature stays as it is
        self.files = importlib.import_module("fsspec").filesystem(
            "http", **{"encoded": is_encoded, **own_options(options)})
        self.session: Any = None

    async def start(self) -> None:
        self.session = await self.files.set_session()

    @contextlib.asynccontextmanager
    async def get(self, name: str, span: str) -> AsyncIterator[Response]:
        base, mark, query = self.url.partition("?")
        url = f"{base.rstrip('/')}/{name}{mark}{query}" if name else self.url
        options = dict(self.files.kwargs)
        options["headers"] = {**(options.get("headers") or {}), "Range": span,
                              "Accept-Encoding": "identity"}
        async with self.session.get(self.files.encode_url(url), **options) as response:
            yield Response(response.status, response.headers, response.content)


class S3:
    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        fsspec = importlib.import_module("fsspec")
        options = {**fsspec.config.conf.get("s3", {}), **own_options(options)}
        options["config_kwargs"] = {"max_pool_connections": 100,
                                    "retries": {"total_max_attempts": 1},
                                    **(options.get("config_kwargs") or {})}
        self.files, path = fsspec.core.url_to_fs(url, **options)
        self.bucket, self.key, version = self.files.split_path(path)
        self.options = {name: value for name, value in self.files.s3_additional_kwargs.items()
                        if name.startswith("SSECustomer")}
        self.options.update(self.files.req_kw, **({"VersionId": version} if version else {}))
        self.session: Any = None

    async def start(self) -> None:
        await self.files.set_session()
        self.session = await self.files.get_s3(self.bucket)

    @contextlib.asynccontextmanager
    async def get(self, name: str, span: str) -> AsyncIterator[Response]:
        key = f"{self.key.rstrip('/')}/{name}".lstrip("/") if name else self.key
        try:
            reply = await self.session.get_object(Bucket=self.bucket, Key=key, Range=span,
                                                  **self.options)
        except self.session.exceptions.ClientError as error:
            reply = error.response
        facts = reply["ResponseMetadata"]
        async with reply.get("Body") or contextlib.nullcontext():
            yield Response(facts["HTTPStatusCode"], facts["HTTPHeaders"], reply.get("Body"),
                           reply.get("Error", {}).get("Code", ""))
