"""Downloads, from a server on this machine that answers as the publishers' are described to."""

import hashlib
import io
import json
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from benchmarks.reproduce.downloads import BACKGROUNDS, SHAPES, fetch
from eeg2eeg.errors import DataWarning, UserError


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = self.server.files.get(self.path, 404)
        status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def physionet(server):
    names = ["Subject00_1.edf", "Subject00_2.edf", "Subject01_1.edf", "README.txt"]
    server.files |= {f"/set/{name}": name.encode() for name in names}
    sums = "".join(f"{hashlib.sha256(name.encode()).hexdigest()} {name}\n" for name in names)
    server.files["/set/SHA256SUMS.txt"] = sums.encode()
    return replace(BACKGROUNDS["eegmat"], url=f"{server.url}/set/SHA256SUMS.txt")


def figshare(server, names):
    listed = []
    for number, name in enumerate(names):
        server.files[f"/{number}"] = name.encode()
        md5 = hashlib.md5(name.encode()).hexdigest()
        listed.append({"name": name, "download_url": f"{server.url}/{number}", "computed_md5": md5})
    server.files["/article"] = json.dumps({"files": listed}).encode()
    return replace(BACKGROUNDS["mumtaz"], url=f"{server.url}/article")


def edfs(folder):
    return sorted(path.name for path in folder.rglob("*.edf"))


def test_a_broken_download_goes_on_and_a_damaged_file_is_fetched_again(server, tmp_path):
    data, whole = physionet(server), server.files["/set/Subject01_1.edf"]
    server.files["/set/Subject01_1.edf"] = 503
    with pytest.raises(UserError, match="again to go on"):
        fetch(data, tmp_path)
    server.files["/set/Subject01_1.edf"], server.asked = whole, []
    assert edfs(fetch(data, tmp_path)) == ["Subject00_1.edf", "Subject01_1.edf"]
    assert server.asked == ["/set/Subject01_1.edf"]
    (tmp_path / "Subject00_1.edf").write_text("cut short")
    assert (fetch(data, tmp_path) / "Subject00_1.edf").read_text() == "Subject00_1.edf"


def test_a_file_with_another_checksum_is_not_kept(server, tmp_path):
    data = physionet(server)
    server.files["/set/Subject00_1.edf"] = b"changed"
    with pytest.raises(UserError, match="does not have the checksum"):
        fetch(data, tmp_path)
    assert not edfs(tmp_path)


def test_figshare_gives_one_file_a_person_and_a_missing_one_is_reported(server, tmp_path):
    names = ["H S1 EC.edf", "H S1 EO.edf", "MDD S11  EC.edf", "H S2 EC.edf", "../H S3 EC.edf"]
    data = figshare(server, names)
    del server.files["/3"]
    with pytest.warns(DataWarning, match="left out: H S2 EC.edf"):
        fetch(data, tmp_path / "set")
    assert edfs(tmp_path) == ["H S1 EC.edf", "MDD S11  EC.edf"]


@pytest.mark.parametrize("publisher", [physionet, lambda server: figshare(server, ["H S1 EC.edf"])])
def test_a_page_in_place_of_the_list_is_refused_and_not_remembered(publisher, server, tmp_path):
    data = publisher(server)
    server.files[data.url.removeprefix(server.url)] = b"<html>Sign in to the network</html>"
    with pytest.raises(UserError, match="expected list"):
        fetch(data, tmp_path)
    assert edfs(fetch(publisher(server), tmp_path))


def test_the_archive_gives_its_traces_and_nothing_else(server, tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("F001.txt", "F/F002.TXT", "__MACOSX/._F001.txt"):
            archive.writestr(name, "1\n2\n")
    server.files["/F.zip"] = packed.getvalue()
    checksum = f"md5:{hashlib.md5(packed.getvalue()).hexdigest()}"
    fetch(replace(SHAPES["bonn"], url=f"{server.url}/F.zip", checksum=checksum), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["F001.txt", "F002.TXT", "archive.zip"]
