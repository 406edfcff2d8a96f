"""What `make docs` does before and after the site's generator."""

import pytest

from manual import links, sources


def faults(site, home, **others):
    for name, body in {"index": home, **others}.items():
        (site / f"{name}.html").write_text(body, "utf-8")
    return list(links.faults(site))


def test_a_sound_site_has_no_fault(tmp_path):
    home = '<a href="page.html#here">a</a> <a href="https://example.org">b</a>'
    assert faults(tmp_path, home, page='<h2 id="here">') == []


@pytest.mark.parametrize(
    ("home", "fault"),
    [
        ('<a href="page.html"></a><a href="gone.html"></a>', "gone.html, which does not exist"),
        ('<a href="page.html"></a><img src="gone.png">', "gone.png, which does not exist"),
        ('<a href="page.html#gone"></a>', "no such heading"),
        ('<a href="page.html"></a><script src="https://example.org/a.js"></script>', "another host"),
        ("", "No page links to page.html"),
    ],
)
def test_a_fault_is_named(tmp_path, home, fault):
    (found,) = faults(tmp_path, home, page='<h2 id="here">')
    assert fault in found


def test_links_follow_the_pages_to_their_new_places(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "README.md").write_text("[a](docs/a.md#b) `[code](docs/a.md)`")
    (tmp_path / "docs/a.md").write_text("[home](../README.md) [file](../train.yaml) [gone](../gone.md)")
    (tmp_path / "train.yaml").write_text("seed: 0")
    sources.stage(tmp_path, out := tmp_path / "out")
    assert (out / "index.md").read_text() == "[a](a.md#b) `[code](docs/a.md)`"
    assert (
        out / "a.md"
    ).read_text() == "[home](index.md) [file](repository/train-yaml.md) [gone](../gone.md)"
    assert "seed: 0" in (out / "repository/train-yaml.md").read_text()
