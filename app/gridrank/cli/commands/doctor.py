"""`gridrank doctor`."""

from contextlib import closing

from gridload.errors import GridError
from gridrank.backends import backend_name, open_backend
from gridrank.cli import parameters
from gridrank.cli.terminal import printable


def doctor(backend: parameters.BackendOption = None) -> None:
    """Check that a back end answers, and that its scores for IEEE 118 are right."""
    from gridrank.studies.doctor import examine

    name = backend_name(backend)
    failed = []
    with closing(open_backend(name)) as engine, closing(examine(engine, name)) as findings:
        for step, passed, detail in findings:
            print(printable(f"{'ok' if passed else 'FAILED':6}  {step:22}  {detail}"), flush=True)
            if not passed:
                failed.append(step)
    if failed:
        raise GridError(f"the {name} back end failed at: {', '.join(failed)}")
    print(f"The {name} back end is ready.")
