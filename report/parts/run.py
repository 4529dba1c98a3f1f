"""The record of a run: its settings, its log, and the command that repeats it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.runtime.progress import Journal
from . import page
from .commands import IS_WINDOWS, command_line, script
from .markup import Html, tag


@dataclass(frozen=True)
class Setting:
    """One parameter: what was ``given`` (empty if nothing) and, if known, what was ``used``."""

    name: str
    label: str
    given: str
    used: str = ""


@dataclass(frozen=True)
class Run:
    """``subject`` names the input, ``software`` the versions, ``command`` the words to type.

    ``caveats`` say what the command cannot repeat.
    """

    subject: str
    software: str
    settings: Sequence[Setting]
    command: Sequence[str]
    journal: Journal
    caveats: Sequence[str] = ()


def run_section(run: Run, windows: bool = IS_WINDOWS) -> Html:
    header = ["Setting", "Name", "Given", "Used"]
    if not any(setting.used for setting in run.settings):
        header.pop()
    rows = [(each.label, each.name, each.given or page.MISSING, each.used) for each in run.settings]
    log = page.folded("Log", page.bullets(run.journal.notes)) if run.journal.notes else Html()
    return page.section(
        "Settings",
        page.table(header, rows),
        *_commands(run.command, windows),
        *map(page.aside, run.caveats),
        log,
        page.aside(f"Made with {run.software}."),
    )


def _commands(words: Sequence[str], windows: bool) -> list[Html]:
    typed, saved = command_line(words, windows, typed=True), script([words], windows).rstrip("\n")
    parts = [page.paragraph("This command repeats the run:"), tag("pre", typed)]
    if saved != typed:
        parts += [page.paragraph("In a batch file, write this instead:"), tag("pre", saved)]
    return parts
