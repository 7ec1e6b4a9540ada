"""Telling a URL from a path, and showing one without its secrets."""
import os
import re

__all__ = ["is_spoilt_url", "is_url", "shown"]


def is_url(path: object) -> bool:
    """"a://b" is also a relative path, and stays one if it exists."""
    return (isinstance(path, str) and re.match(r"(\w+::)*[a-zA-Z][\w+.-]*://", path) is not None
            and not os.path.lexists(path.partition("//")[0]))


def is_spoilt_url(path: str) -> bool:
    """pathlib has dropped a slash, or a space leads it. An error would show its secrets."""
    return re.match(r"\s*\w+:/.*[?@]", path) is not None and not os.path.lexists(path.split("/")[0])


def shown(path: str) -> str:
    """Without a user, a password, a query string or a fragment."""
    if not is_url(path):
        return path
    if chain := re.match(r"([^?#@]*?::)(\w+://.*)", path, re.DOTALL):
        return chain[1] + shown(chain[2])
    scheme, _, rest = path.partition("://")
    host, slash, place = re.split("[?#]", rest)[0].partition("/")
    if "@" in rest[len(host):] and re.search(r":(?!\d*$)", re.sub(r".*@|\[.*\]", "", host)):
        return f"{scheme}://..."  # it may have been cut inside a password
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{place}"
