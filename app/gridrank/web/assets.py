"""The files that the console and the report are made of."""

import base64
import hashlib
import importlib.util
from pathlib import Path

from gridload.errors import GridError

STATIC = Path(__file__).parent / "static"


def plotly_script() -> Path:
    """plotly.js, as the `plotly` package carries it. The package itself is never imported."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise GridError("the plots need the package plotly: install gridrank's dependencies")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def hash_source(text: str) -> str:
    """What a Content-Security-Policy says to allow exactly this script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def content_policy(*, scripts: str, styles: str, connections: str) -> str:
    """A Content-Security-Policy that allows these sources and nothing else."""
    # plotly.js adds an empty <style>, and fills it through the DOM.
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles} {hash_source('')}; "
        f"connect-src {connections}; img-src data:; base-uri 'none'; form-action 'none'"
    )
