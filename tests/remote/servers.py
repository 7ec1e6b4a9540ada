"""nginx, moto's S3 and the proxy, each on a free port of 127.0.0.1."""
import contextlib
import http.client
import json
import os
import pwd
import socket
import subprocess
import sys
import time
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
NGINX = HERE.parents[1] / "build/nginx/usr/sbin/nginx"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextlib.contextmanager
def running(port: int, *command: object) -> Iterator[int]:
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        try:
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert process.poll() is None, command
                time.sleep(0.05)
            yield port
        finally:
            process.kill()


def nginx(folder: Path) -> contextlib.AbstractContextManager[int]:
    port = free_port()
    temporary = "".join(f"{kind}_temp_path {folder};"
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/nginx.pid;
        user {pwd.getpwuid(os.getuid()).pw_name} root; events {{ worker_connections 2048; }}
        http {{ {temporary} access_log off; sendfile on; keepalive_requests 1000000;
                server {{ listen 127.0.0.1:{port}; root {folder}; }} }}""")
    return running(port, NGINX, "-e", "stderr", "-c", folder / "nginx.conf")


def moto() -> contextlib.AbstractContextManager[int]:
    port = free_port()
    return running(port, sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port)


class Proxy:
    def __init__(self, port: int) -> None:
        self.port, self.url = port, f"http://127.0.0.1:{port}"

    def set(self, **settings: Any) -> dict[str, int]:
        """Gives the counts since the last call."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("GET", "/!" + urllib.parse.quote(json.dumps(settings)))
            return dict(json.load(connection.getresponse()))


@contextlib.contextmanager
def proxy(upstream: int) -> Iterator[Proxy]:
    port = free_port()
    with running(port, sys.executable, HERE / "proxy.py", port, upstream):
        yield Proxy(port)
