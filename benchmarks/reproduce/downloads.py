"""The public data sets: whom to credit, and how to fetch them with their checksums."""

from __future__ import annotations

import json
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pooch

from eeg2eeg.errors import UserError, warn
from eeg2eeg.files import atomic

_TIMEOUT_S = 60


@dataclass(frozen=True)
class Remote:
    name: str
    url: str
    checksum: str


@dataclass(frozen=True)
class DataSet:
    credit: str
    files: re.Pattern[str]
    """The published names of the files that are used: of a background, one file a person."""
    url: str
    """Of the publisher's list of files and checksums, or of the one archive."""
    read_list: Callable[[str, str], list[Remote]] | None = None
    checksum: str | None = None
    """Of the archive."""


class _NotFound(UserError):
    pass


def physionet_list(text: str, url: str) -> list[Remote]:
    folder = url.rpartition("/")[0]
    lines = re.findall(r"^([0-9a-f]{64}) +\*?(\S+)\s*$", text, re.MULTILINE)
    return [Remote(name, f"{folder}/{name}", f"sha256:{checksum}") for checksum, name in lines]


def figshare_list(text: str, url: str) -> list[Remote]:
    return [
        Remote(file["name"], file["download_url"], f"md5:{file['computed_md5'] or file['supplied_md5']}")
        for file in json.loads(text)["files"]
    ]


BACKGROUNDS = {
    "mumtaz": DataSet(
        "W. Mumtaz, *MDD Patients and Healthy Controls EEG Data (New)*, 2016, "
        "doi 10.6084/m9.figshare.4244171 (CC BY 4.0).",
        re.compile(r"(H|MDD) +S\d+ +EC\.edf"),
        "https://api.figshare.com/v2/articles/4244171/versions/2",
        figshare_list,
    ),
    "eegmat": DataSet(
        "I. Zyma et al., *Electroencephalograms during Mental Arithmetic Task Performance*, Data 4(1):14, 2019; "
        "from PhysioNet (A. Goldberger et al., Circulation 101(23), 2000) (ODC-By 1.0).",
        re.compile(r"Subject\d+_1\.edf"),
        "https://physionet.org/files/eegmat/1.0.0/SHA256SUMS.txt",
        physionet_list,
    ),
}
# The address and the checksum are those that the cesium library uses for its copy (cesium/datasets/andrzejak.py).
SHAPES = {
    "bonn": DataSet(
        "R. G. Andrzejak et al., Phys. Rev. E 64:061907, 2001, set D (CC BY 4.0).",
        re.compile(r"F\d{3}\.txt", re.IGNORECASE),
        "https://github.com/cesium-ml/cesium-data/raw/master/andrzejak/F.zip",
        checksum="md5:10f78c004122c609e8eef74de8790af3",
    )
}


def fetch(data: DataSet, folder: Path) -> Path:
    """Bring the files into ``folder``. Those that are there already, and whole, are not fetched again."""
    if data.read_list is None:
        _unpack(_retrieve(data.url, data.checksum, folder / "archive.zip"), data.files, folder)
        return folder
    gone = []
    for file in _listed(data, data.read_list, folder / "published-list"):
        try:
            _retrieve(file.url, file.checksum, folder / file.name)
        except _NotFound:
            gone.append(file.name)
    if gone:
        warn(f"{data.url} lists files that its server does not have, which were left out: {', '.join(gone)}.")
    return folder


def _listed(data: DataSet, read: Callable[[str, str], list[Remote]], copy: Path) -> list[Remote]:
    try:
        files = read(_retrieve(data.url, None, copy).read_text(encoding="utf-8"), data.url)
    except (ValueError, KeyError, TypeError):
        files = []
    if not (wanted := [file for file in files if data.files.fullmatch(file.name)]):
        copy.unlink()
        raise UserError(
            f"{data.url} did not give the expected list of files. Try again later, or download the data set "
            "by hand and give its folder."
        )
    return wanted


def _retrieve(url: str, checksum: str | None, path: Path) -> Path:
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S, chunk_size=2**16)
    pooch.get_logger().setLevel("WARNING")
    if not path.exists():
        print(f"Downloading {url}", flush=True)
    try:
        return Path(pooch.retrieve(url, checksum, path.name, path.parent, downloader=downloader))
    except OSError as error:  # as are all the errors of requests
        missing = getattr(getattr(error, "response", None), "status_code", None) == 404
        raise (_NotFound if missing else UserError)(
            f"Cannot download {url} to {path.parent} ({error}). Give the command again to go on, or download "
            "the data set by hand and give its folder."
        ) from error
    except ValueError as error:
        raise UserError(
            f"{url} does not have the checksum {checksum}, so it was not kept. Give the command again; if it "
            "fails again, the file has changed at its source."
        ) from error


def _unpack(archive: Path, wanted: re.Pattern[str], folder: Path) -> None:
    with zipfile.ZipFile(archive) as members:
        for member in members.namelist():
            if wanted.fullmatch(name := member.rpartition("/")[2]):
                with atomic(folder / name) as scratch:
                    scratch.write_bytes(members.read(member))
