"""usage: proxy.py PORT UPSTREAM_PORT

A proxy on 127.0.0.1 for requests with no body, which adds delay and faults. A request for
/!JSON changes its settings, and gives what it has counted since the last such request.
"""
import asyncio
import json
import re
import sys
import urllib.parse
from typing import Any

settings: dict[str, Any] = {"delay": 0, "faults": []}  # each request takes one of those
counts = {"requests": 0, "round_trips": 0, "bytes": 0}
waiting: set[object] = set()
Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]


def reply(status: int, body: bytes = b"", headers: str = "") -> bytes:
    return f"HTTP/1.1 {status} X\r\n{headers}Content-Length: {len(body)}\r\n\r\n".encode() + body


def own_reply(target: str, fault: int | str) -> bytes:
    if fault == "redirect":
        return reply(307, headers=f"Location: http://127.0.0.1:{sys.argv[2]}{target}\r\n")
    code = {400: "ExpiredToken", 403: "AccessDenied", 503: "SlowDown"}.get(int(fault), "Other")
    return reply(int(fault), f"<Error><Code>{code}</Code><Message>{target.replace('&', ' ')}"
                 "</Message></Error>".encode(), "Retry-After: 1\r\n" * (fault == 429))


async def forward(request: bytes, fault: str | None, upstream: Streams,
                  client: asyncio.StreamWriter) -> bool:
    """True if both connections may be used again."""
    upstream[1].write(re.sub(rb"(?i)\r\nrange:.*?\r", b"\r", request) if fault == "no ranges"
                      else request)
    head = await upstream[0].readuntil(b"\r\n\r\n")
    length = re.search(rb"(?i)\ncontent-length: (\d+)", head)
    left = int(length[1]) if length and not request.startswith(b"HEAD") else 0
    left //= 2 if fault == "cut" else 1
    client.write(re.sub(rb"(?i)\r\n(etag|last-modified):[^\r]*", b"", head) if fault == "no etag"
                 else head)
    while left > 0:
        piece = await upstream[0].readexactly(min(left, 1 << 18))
        left -= len(piece)
        counts["bytes"] += len(piece)
        client.write(bytes(len(piece)) if fault == "garble" else piece)
        await client.drain()
    return fault != "cut" and b"connection: close" not in head.lower()


async def serve(reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
    upstream = await asyncio.open_connection("127.0.0.1", sys.argv[2])
    try:
        while True:
            request = await reader.readuntil(b"\r\n\r\n")
            target = request.split()[1].decode()
            if target.startswith("/!"):
                settings.update(json.loads(urllib.parse.unquote(target[2:])))
                client.write(reply(200, json.dumps(counts).encode()))
                counts.update(dict.fromkeys(counts, 0))
                continue
            fault = settings["faults"].pop(0) if settings["faults"] else None
            counts["requests"] += 1
            counts["round_trips"] += not waiting
            waiting.add(client)
            await asyncio.sleep(settings["delay"])
            waiting.discard(client)
            if isinstance(fault, int) or fault == "redirect":
                client.write(own_reply(target, fault))
            elif fault == "drop" or not await forward(request, fault, upstream, client):
                break
    except (asyncio.IncompleteReadError, ConnectionError):
        pass
    finally:
        upstream[1].close()
        client.close()


async def main() -> None:
    server = await asyncio.start_server(serve, "127.0.0.1", sys.argv[1], backlog=1024)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
