"""Runs the manual's console examples, with a container in place of the reader's own server."""

import re
import shlex
import tempfile
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from tools.prove.docker import ROOT, ProofError, compose, run

_CYPHER_PROMPT = "neo4j> "
# These start a server and its console, which the stack brings.
_REPLACED = ("make neo4j", ".venv/bin/python -m tools.neo4j shell")


class Section(NamedTuple):
    """The examples under one heading of a page, and a text that their output must hold."""

    page: str
    heading: str
    shows: str

    def blocks(self) -> list[tuple[str, str]]:
        """Each one's language and text."""
        text = (ROOT / "docs" / self.page).read_text(encoding="utf-8")
        section = text.partition(f"# {self.heading}\n")[2].split("\n## ")[0]
        if not (found := re.findall(r"^```(console|gsql)\n(.*?)^```", section, re.M | re.S)):
            raise ProofError(f'docs/{self.page} has no example under "{self.heading}"')
        return found


class Console(NamedTuple):
    """A database's own console, inside its container."""

    service: str
    command: tuple[str, ...]
    queries: str  # the repository's folder, which is copied to /tmp
    working_folder: str
    tables_folder: str

    def run(self, *arguments: str, typed: str = "") -> str:
        """Give what it prints."""
        place = ("-T", "--workdir", self.working_folder, self.service)
        return compose("exec", *place, *self.command, *arguments, typed=typed)

    def copy_in(self, source: str, folder: str) -> None:
        """Put a file or folder of this machine into a folder of the container."""
        compose("cp", source, f"{self.service}:{folder}/")


@dataclass
class Reader:
    """Types the examples in order. As in a terminal, what one exports holds for the next."""

    console: Console
    exported: dict[str, str] = field(default_factory=dict)

    def follow(self, section: Section) -> None:
        """Raise if a command fails, or the output lacks what the section should show."""
        output = "".join(self._block(*block) for block in section.blocks())
        # The GSQL console ends with 0 after a query has failed.
        if section.shows not in output or re.search(r'"error": ?true', output):
            raise ProofError(
                f'"{section.heading}" in docs/{section.page} gave an error, '
                f"or did not show {section.shows}"
            )

    def _block(self, language: str, text: str) -> str:
        if language == "gsql":
            with tempfile.TemporaryDirectory() as scratch:
                Path(scratch, "example.gsql").write_text(text, encoding="utf-8")
                self.console.copy_in(f"{scratch}/example.gsql", "/tmp")
            return self.console.run("/tmp/example.gsql")
        lines = text.splitlines()
        output = "".join(self._command(line[2:]) for line in lines if line.startswith("$ "))
        typed = "".join(
            line.removeprefix(_CYPHER_PROMPT) + "\n"
            for line in lines
            if line.startswith(_CYPHER_PROMPT)
        )
        return output + (self.console.run(typed=typed) if typed else "")

    def _command(self, line: str) -> str:
        match shlex.split(line, comments=True):
            case words if " ".join(words) in _REPLACED:
                return ""
            case ["export", setting]:
                name, _, value = setting.partition("=")
                self.exported[name] = value
                return ""
            case ["gsql", *arguments]:
                return self.console.run(*arguments)
            case ["gridrank", "convert", case, target]:
                with tempfile.TemporaryDirectory() as scratch:
                    tables = f"{scratch}/{PurePosixPath(target).name}"
                    output = run("gridrank", "convert", case, tables)
                    self.console.copy_in(tables, self.console.tables_folder)
                return output
            case _:
                return run("bash", "-o", "pipefail", "-c", line, env=self.exported)
