"""Joins ES modules into one script, since a page that is one file cannot import.

It knows the two forms that our modules use: `import { a, b } from "./file.js";` and `export`
before a declaration.
"""

import re
from pathlib import Path

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:async function|function|class|const) (\w+))", re.MULTILINE)


def bundle(entry: Path) -> str:
    """The module and all that it imports, each in a scope of its own and after its imports."""
    numbers: dict[Path, int] = {}
    scripts = ["const modules = [];\n"]

    def include(path: Path) -> int:
        def imported(match: re.Match[str]) -> str:
            return f"const {match[1]} = modules[{include((path.parent / match[2]).resolve())}];"

        if path not in numbers:
            source = _IMPORT.sub(imported, path.read_text(encoding="utf-8"))
            exports = ", ".join(_EXPORT.findall(source))
            body = f"{_EXPORT.sub('', source)}\nreturn {{ {exports} }};"
            numbers[path] = len(numbers)
            scripts.append(f"modules.push((() => {{\n{body}\n}})());\n")
        return numbers[path]

    include(entry.resolve())
    return "".join(scripts)
