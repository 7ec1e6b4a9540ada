"""These tests need the packages of tests/requirements.txt. PYTHONPATH names the build to test."""
import os
import shutil
import uuid
from pathlib import Path

import boto3
import fksdb
import pytest
import servers

ROOT = Path(__file__).resolve().parents[2]
SECRET = "hush-hush"

# So that the S3 client asks nothing but the endpoint that it is given.
for name in [name for name in os.environ if name.startswith("AWS_") or "_proxy" in name.lower()]:
    del os.environ[name]
os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_CONFIG_FILE=os.devnull,
                  AWS_SHARED_CREDENTIALS_FILE=os.devnull, AWS_DEFAULT_REGION="us-east-1")


def numbered(count, word=b"old"):
    return {b"key%06d" % i: b"%s %06d, " % (word, i) * 20 for i in range(count)}


class Site:
    """One name on a server, which is reached through the proxy."""

    def __init__(self, proxy, upload, prefix, suffix, options):
        self.name = uuid.uuid4().hex
        self.proxy, self.upload, self.options = proxy, upload, options
        self.url = f"{prefix}/{self.name}{suffix}"
        proxy.set(delay=0, faults=[])

    def copy(self, path):
        for file in sorted(path.iterdir(), reverse=True) if path.is_dir() else [path]:
            self.upload(file, f"{self.name}/{file.name}" if path.is_dir() else self.name)

    def publish(self, records, **options):
        fksdb.build(self.name, records, sync=False, **options)
        self.copy(Path(self.name))

    def open(self, **options):
        return fksdb.open(self.url, storage_options=self.options, **options)


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def http_server(tmp_path_factory):
    def upload(file, name):
        """With one time for all, nginx gives files of one size the same ETag."""
        (folder / name).parent.mkdir(exist_ok=True)
        os.utime(shutil.copy(file, folder / "new"), (0, 1e9))
        os.rename(folder / "new", folder / name)

    folder = tmp_path_factory.mktemp("nginx")
    with servers.nginx(folder) as port, servers.proxy(port) as proxy:
        yield proxy, upload, proxy.url.replace("//", f"//ada:{SECRET}@"), f"?sig={SECRET}%2F", {}


@pytest.fixture(scope="session")
def s3_server():
    with servers.moto() as port, servers.proxy(port) as proxy:
        client = boto3.client("s3", endpoint_url=f"http://127.0.0.1:{port}",
                              aws_access_key_id="made-up", aws_secret_access_key=SECRET)
        client.create_bucket(Bucket="bucket")
        yield (proxy, lambda file, name: client.put_object(Bucket="bucket", Key=name,
                                                           Body=file.read_bytes()),
               "s3://bucket", "", {"endpoint_url": proxy.url, "key": "made-up", "secret": SECRET})


@pytest.fixture(params=["http", "s3"])
def site(request):
    return Site(*request.getfixturevalue(f"{request.param}_server"))


@pytest.fixture
def web(http_server):
    return Site(*http_server)
