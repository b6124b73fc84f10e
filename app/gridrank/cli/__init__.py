"""The `gridrank` command. Its modules import numerical code late, so that help is instant."""

from gridrank.cli.app import main

__all__ = ["main"]
