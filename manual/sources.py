"""The site's pages, from files that are written to be read in the repository.

The README becomes the home page. Any other file outside docs/ that a page links to, such as a notebook or a file of
settings, becomes a page under repository/, so that the site stands alone.
"""

from __future__ import annotations

import json
import posixpath
import re
import shutil
from pathlib import Path

CODE_OR_LINK = re.compile(r"(?ms:^ *```.*?^ *```)|`[^`\n]*`|\]\((?P<path>[^)#:\s]+)(?=[)#])")


def stage(root: Path, out: Path) -> None:
    """Write the pages to ``out``. A link to a file that does not exist is left for the build to report."""
    root = root.resolve()
    shutil.copytree(root / "docs", out)
    waiting = [root / "README.md", *(root / "docs").rglob("*.md")]
    for source in waiting:
        page = out / _place(source, root)
        page.parent.mkdir(parents=True, exist_ok=True)
        text, linked = _relinked(_markdown(source, root), source, root)
        page.write_text(text, "utf-8")
        waiting += [path for path in linked if path not in waiting and not path.is_relative_to(root / "docs")]


def _place(source: Path, root: Path) -> str:
    name = source.relative_to(root).as_posix()
    if name == "README.md":
        return "index.md"
    if name.startswith("docs/"):
        return name.removeprefix("docs/")
    return f"repository/{name.replace('.', '-')}.md"


def _relinked(text: str, source: Path, root: Path) -> tuple[str, set[Path]]:
    here, linked = posixpath.dirname(_place(source, root)) or ".", set()

    def moved(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = ((source if source.is_dir() else source.parent) / match["path"]).resolve()
        if not (target.exists() and target.is_relative_to(root)):
            return match[0]
        linked.add(target)
        return f"]({posixpath.relpath(_place(target, root), here)}"

    return CODE_OR_LINK.sub(moved, text), linked


def _markdown(source: Path, root: Path) -> str:
    name = source.relative_to(root).as_posix()
    if source.is_dir():
        files = sorted(path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file())
        shown = [file for file in files if not any(part.startswith((".", "__")) for part in file.split("/"))]
        return f"# {name}\n\n" + "".join(f"- [`{file}`]({file})\n" for file in shown)
    text = source.read_text("utf-8")
    if source.suffix == ".md":
        return text
    if source.suffix == ".ipynb":
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        parts = [f"```python\n{body}\n```" if kind == "code" else body for kind, body in cells]
        return "\n\n".join([*parts, f"*To run this, open `{name}` in Jupyter.*\n"])
    language = {".yaml": "yaml", ".cff": "yaml", ".py": "python"}.get(source.suffix, "text")
    return f"# {name}\n\n```{language}\n{text.rstrip()}\n```\n"
