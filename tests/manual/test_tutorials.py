"""The tutorials, followed from their pages on two short patients and with small networks."""

import re
from pathlib import Path

import pytest

from manual import ROOT, tutorials
from tests.helpers import QUICK, SMALL_DEPTHNET

PATIENTS, SECONDS = 2, 60
BRIEF = [*QUICK, "trainer.max_epochs=1", "trainer.limit_train_batches=2", "detection.stride=16"]
SIMULATED = [f"data.simulation.subjects={PATIENTS}", f"data.simulation.duration={SECONDS}"]


def shrunk(words):
    if words[:2] == ["eeg2eeg", "simulate"]:
        return [*words[:2], f"--subjects={PATIENTS}", f"--duration={SECONDS}", *words[2:]]
    if words[:2] != ["eeg2eeg", "train"]:
        return words
    changes = BRIEF + SMALL_DEPTHNET[:2] * ("experiment=demo" in words)
    changes += SIMULATED * (not any(word.startswith("data.root=") for word in words))
    keys = {change.partition("=")[0] for change in changes}
    kept = [word for word in words if word.partition("=")[0] not in keys]
    return [word.replace("range(4)", f"range({PATIENTS})") for word in kept] + changes


def openings(text):
    """The first word that each command prints, which holds at any size."""
    shown = [command["shown"].split()[:1] for command in tutorials.COMMAND.finditer(text)]
    return [re.sub(r"\d", "0", "".join(words)).strip("`") for words in shown]


def without_warnings(text):
    return re.sub(r"(?m)^warning: .*\n", "", text)


def test_every_tutorial_is_followed():
    assert {path.stem for path in (ROOT / "docs/tutorials").glob("*.md")} == set(tutorials.NAMES)


def test_the_tutorials_run_and_write_the_files_that_they_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Drawing these would double the time, and tests/reports does so.
    monkeypatch.setattr("eeg2eeg.runs.run.write_run_report", lambda results, path: path.touch())
    for name in tutorials.NAMES:
        text = tutorials.page(name).read_text("utf-8")
        printed = tutorials.follow(text, shrunk)
        assert openings(without_warnings(printed)) == openings(without_warnings(text)), name
        prose = tutorials.BLOCK.sub("", text)
        named = re.findall(r"`((?:runs|answers|comparison|people)/[\w./-]+|[\w-]+\.(?:html|json))`", prose)
        assert named and [path for path in named if not Path(path).exists()] == [], name


def test_the_commands_for_a_gpu_or_a_cluster_have_known_settings():
    """They are only composed, with the first value of each sweep. Nothing is trained or submitted."""
    text = tutorials.page("scale-up").read_text("utf-8")
    blocks = "".join(block["body"] for block in tutorials.BLOCK.finditer(text) if block["kind"] == "bash")
    commands = [line for line in blocks.replace("\\\n", " ").splitlines() if line.startswith("eeg2eeg train")]
    assert commands
    for command in commands:
        single = re.sub(r" -m|(?<=\d)(,\d)+", "", re.sub(r"'range\(\d+\)'", "0", command))
        assert "trainer:" in tutorials.run([*tutorials.words_of(single), "--cfg"])


def test_a_command_that_fails_stops_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RuntimeError, match="status 2"):
        tutorials.follow("```console\n$ eeg2eeg inspect \\\n    missing\n```\n")
