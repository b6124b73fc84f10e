"""Proves the Compose stacks that are named, or all of them. It needs Docker."""

import argparse
import sys

from tools.prove.docker import ProofError, require_docker
from tools.prove.stacks import STACKS, prove


def main() -> None:
    """One stack's failure does not keep the next from being tried."""
    parser = argparse.ArgumentParser("python -m tools.prove", description=__doc__)
    parser.add_argument("stacks", nargs="*", metavar="STACK", help=", ".join(STACKS))
    names = parser.parse_args().stacks or list(STACKS)
    if unknown := [name for name in names if name not in STACKS]:
        parser.error(f"there is no stack {unknown[0]}. There are: {', '.join(STACKS)}")
    require_docker()
    faults = {}
    for name in names:
        try:
            prove(STACKS[name])
        except ProofError as error:
            faults[name] = error
    for name in names:
        print(f"FAILED  {name}: {faults[name]}" if name in faults else f"proved  {name}")
    sys.exit(1 if faults else 0)


try:
    main()
except ProofError as error:
    sys.exit(f"error: {error}")
