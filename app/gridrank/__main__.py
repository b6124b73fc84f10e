"""`python -m gridrank` is the `gridrank` command."""

from gridrank.cli import main

main()
