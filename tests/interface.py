"""The commands, flags and settings of whichever eeg2eeg is installed.

At a release, keep the output of ``python tests/interface.py`` as ``tests/fixtures/interface/VERSION.json``.
"""

import argparse
import contextlib
import io
import json
from importlib.resources import files
from unittest import mock

import yaml

from eeg2eeg.cli.main import COMMANDS, main

FORMS = [f"{command} {form}" for command in ("seizures", "onset-zone") for form in ("train", "evaluate")]


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(arguments)
    return text.getvalue()


def arguments_of(command):
    """For each flag or positional argument: how many values it takes, whether it is required, its choices."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown:
        printed(*command.split(), "--help")
    actions = shown.call_args.args[0]._actions
    names = {f"#{place}": a for place, a in enumerate((a for a in actions if not a.option_strings), 1)}
    names |= {flag: action for action in actions for flag in action.option_strings}
    return {
        name: [action.nargs, action.required and action.nargs != "*", list(action.choices or ())]
        for name, action in names.items()
    }


def keys_of(values, prefix=""):
    keys = []
    for key, value in values.items():
        keys += keys_of(value, f"{prefix}{key}.") if isinstance(value, dict) and value else [prefix + key]
    return keys


def settings_of(choice):
    """The keys that a choice such as ``translator=aae`` brings; for no choice, all keys."""
    values, group = yaml.safe_load(printed("train", "--cfg", *choice.split())), choice.partition("=")[0]
    return keys_of({group: values[group]} if group in values else values)


if __name__ == "__main__":
    choices = [
        f"{group}={file.name.removesuffix('.yaml')}"
        for group in ("translator", "classifier", "protocol", "experiment")
        for file in (files("eeg2eeg.conf") / group).iterdir()
    ]
    content = {
        "commands": {command: arguments_of(command) for command in [*COMMANDS, *FORMS]},
        "settings": {
            choice: settings_of(choice) for choice in ["", *sorted(choices)] if "custom" not in choice
        },
    }
    parts = {
        part: ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
        for part, entries in content.items()
    }
    print("{" + ",\n".join(f'"{part}": {{\n{lines}\n}}' for part, lines in parts.items()) + "}")
