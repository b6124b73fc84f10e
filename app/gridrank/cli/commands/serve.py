"""`gridrank serve`."""

from pathlib import Path
from typing import Annotated

import typer

from gridrank.cli.parameters import DataDirOption


def serve(
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Default: 127.0.0.1. Any other needs API keys."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 8000. 0 takes a free one.")
    ] = None,
    data_dir: DataDirOption = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A PEM certificate, to serve HTTPS.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its PEM key.")] = None,
    allow_no_keys: Annotated[
        bool, typer.Option("--allow-no-keys", help="Serve beyond this machine without API keys.")
    ] = False,
) -> None:
    """Run the REST service and the console.

    GRIDRANK_* variables hold the other settings, such as the API keys in GRIDRANK_WRITE_KEYS
    and GRIDRANK_READ_KEYS.
    """
    from gridrank.service.settings import load_settings

    settings = load_settings(
        host=host,
        port=port,
        data_dir=data_dir,
        tls_cert=tls_cert,
        tls_key=tls_key,
        allow_no_keys=allow_no_keys or None,
    )
    settings.check_access()

    from gridrank.api.server import run_server

    run_server(settings)
