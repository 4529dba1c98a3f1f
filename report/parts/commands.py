"""Writes commands for a POSIX shell, a Windows batch file or the Windows command prompt."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Sequence

IS_WINDOWS = sys.platform == "win32"


def command_line(words: Sequence[str], windows: bool = IS_WINDOWS, typed: bool = False) -> str:
    """The words, quoted for a script. If ``typed``, for the prompt, which differs on Windows."""
    if not windows:
        return shlex.join(words)
    return " ".join(_quoted_for_cmd(word, typed) for word in words)


def script(commands: Sequence[Sequence[str]], windows: bool = IS_WINDOWS) -> str:
    """The text of a shell script or a batch file, to be saved as UTF-8."""
    text = "".join(f"{command_line(words, windows)}\n" for words in commands)
    needs = {
        "@chcp 65001 >nul\n": not text.isascii(),
        "@setlocal DisableDelayedExpansion\n": "!" in text,
        "@rem Run this as a .bat file. Its doubled percent signs do not work at the prompt.\n": (
            "%" in text
        ),
    }
    return "".join(line for line, is_needed in needs.items() if windows and is_needed) + text


def _quoted_for_cmd(word: str, typed: bool) -> str:
    """A word is read twice: by cmd.exe, and then by the program, which divides it at spaces."""
    if re.fullmatch(r"[\w:./\\=-]+", word):
        return word
    # No command can hold a line break. In the name of a class, it counts as a space.
    word = re.sub(r"[\r\n]+", " ", word)
    # For the program, backslashes are special only before a quote.
    word = re.sub(r'(\\+)(?="|$)', r"\1\1", word if typed else word.replace("%", "%%"))
    # Within quotes, the prompt still expands %NAME%, and Qt ends them at a doubled quote.
    if (typed and "%" in word) or ('"' in word and re.search(r"\s", word)):
        special = r'["&|<>^()%]' if typed else r'["&|<>^()]'
        return re.sub(special, r"^\g<0>", '"' + word.replace('"', '\\"') + '"')
    return '"' + word.replace('"', '""') + '"'
