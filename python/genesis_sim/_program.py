"""Runs the program. It is a process of its own, so its forks never meet the threads of a notebook or a server."""

import functools
import importlib.metadata
import os
import re
import shutil
import signal
import subprocess
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

BAD_INPUT_STATUS = 2
# The seconds that an interrupted program has to end its workers, before it is killed.
GRACE = 5.0
# The options that take several words at once.
SEVERAL_WORDS = {
    "add_flow",
    "bandwidth",
    "fail_link",
    "link",
    "local_pref",
    "ns2_trace",
    "one_way_weight",
    "pcap",
    "queue",
    "scale_flow",
    "watch_link",
    "weight",
    "where",
}


class GenesisError(RuntimeError):
    """The program could not do its work."""


class BadInput(GenesisError, ValueError):
    """A file or an option is at fault. The message says where, and what to do."""


class GenesisWarning(UserWarning):
    """A reason to doubt the results."""


@dataclass(frozen=True)
class Printed:
    """What a command said."""

    text: str
    notes: list[str]


@functools.cache
def _installed() -> Path | None:
    try:
        files = importlib.metadata.files("genesis-sim") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    paths = (Path(str(file.locate())).resolve() for file in files if file.name == "genesis")
    return next((path for path in paths if path.is_file()), None)


def program() -> Path:
    """The `genesis` program: that of `$GENESIS_PROGRAM`, or else this package's own, or else the one on the path."""
    found = os.environ.get("GENESIS_PROGRAM") or _installed() or shutil.which("genesis")
    if not found:
        raise GenesisError("the genesis program is missing; install the package again, or set GENESIS_PROGRAM")
    return Path(found)


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | os.PathLike)


def word(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def flags(options: Mapping[str, object]) -> list[str]:
    """`True` is a bare flag, `False` and `None` leave it out, and a list repeats it."""
    words: list[str] = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is None or isinstance(value, bool):
            words += [flag] if value else []
        elif not isinstance(value, Iterable) or not is_list(value):
            words.append(f"{flag}={word(value)}")
        elif name in SEVERAL_WORDS:
            items = list(value)
            for group in items if all(map(is_list, items)) else [items]:
                words += [flag, *map(word, group)]
        else:
            words += [f"{flag}={word(item)}" for item in value]
    return words


def call(arguments: list[str]) -> Printed:
    """Runs a command to its end. Its warnings become Python's, and its error an exception."""
    environment = os.environ | {"GENESIS_CALLER": str(os.getpid())}
    try:
        process = subprocess.Popen(
            [program(), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise GenesisError(f"cannot start {program()}: {error}") from error
    try:
        text, told = process.communicate()
    except BaseException:
        _end(process)
        raise
    messages = re.findall(r"^(note|warning|error): (.*?)(?=^(?:note|warning|error): |\Z)", told, re.M | re.S)
    said = {kind: [text.strip() for own, text in messages if own == kind] for kind in ("note", "warning", "error")}
    if process.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    if process.returncode != 0:
        kind = BadInput if process.returncode == BAD_INPUT_STATUS else GenesisError
        raise kind("\n".join(said["error"]) or told.strip() or f"genesis ended with status {process.returncode}")
    for warning in said["warning"]:
        warnings.warn(warning, GenesisWarning, stacklevel=4)
    return Printed(text, said["note"])


def _end(process: "subprocess.Popen[str]") -> None:
    process.terminate()
    try:
        # The workers share the program's standard error, so this returns only once they too have gone.
        process.communicate(timeout=GRACE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
