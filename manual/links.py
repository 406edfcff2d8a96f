"""Check a built site: its links and pictures lead somewhere, and it loads nothing from another host."""

from __future__ import annotations

from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = {""}
        self.links: set[tuple[str, str]] = set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for name, value in attrs if name == "id"}
        self.links |= {(tag, value) for name, value in attrs if name in ("href", "src") and value}


def faults(site: Path) -> Iterator[str]:
    """One line for each fault. The page for unknown addresses is left out, since a server places it."""
    site = site.resolve()
    pages = {path: _Page(path) for path in sorted(site.rglob("*.html")) if path.name != "404.html"}
    reached = {site / "index.html"}
    for path, page in pages.items():
        name = path.relative_to(site)
        for tag, link in sorted(page.links):
            address = urlsplit(link)
            if address.scheme or address.netloc:
                if tag != "a" and address.scheme != "data":
                    yield f"{name} loads {link} from another host"
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            if not (target.is_file() and target.is_relative_to(site)):
                yield f"{name} links to {link}, which does not exist"
            elif target in pages and unquote(address.fragment) not in pages[target].anchors:
                yield f"{name} links to {link}, but that page has no such heading"
            if target != path:
                reached.add(target)
    for path in sorted(pages.keys() - reached):
        yield f"No page links to {path.relative_to(site)}. Add it to nav in mkdocs.yml"
