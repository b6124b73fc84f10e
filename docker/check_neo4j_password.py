"""Refuses a password on which Neo4j's image would restart without end, and never shows it.

The image splits NEO4J_AUTH at each slash and logs what it cannot parse. It then gives the password
to a command, which takes a leading hyphen for an option.
"""

import os
import sys

_LEAST_LENGTH = 8


def fault_of(password: str) -> str | None:
    """Say what is wrong with it, if anything."""
    if "/" in password:
        return "must not hold a /"
    if password.startswith("-"):
        return "must not start with a -"
    if len(password) < _LEAST_LENGTH:
        return f"must have at least {_LEAST_LENGTH} characters"
    return None


if __name__ == "__main__" and (fault := fault_of(os.environ["GRIDRANK_NEO4J_PASSWORD"])):
    sys.exit(f"error: for Neo4j's image, GRIDRANK_NEO4J_PASSWORD {fault}")
