"""Options are declared once: the functions, the flags and the REST bodies must all agree."""

import inspect
import subprocess
import sys
from dataclasses import dataclass

import pytest
import typer
from typer.testing import CliRunner

import gridrank
from gridrank.cli.app import app
from gridrank.cli.parameters import takes_options
from gridrank.runtime.options import declared, option
from gridrank.service.jobs import kinds as job_kinds
from gridrank.studies import options
from gridrank.studies.assess.options import AssessOptions
from gridrank.studies.flow.options import FlowOptions
from gridrank.studies.remedies.options import RemedyOptions
from gridrank.studies.screen.options import ScreenOptions
from gridrank.studies.snapshots.options import SnapshotOptions
from gridrank.studies.validate.options import ValidateOptions

STUDIES = {
    "rank": (options.RankOptions, job_kinds.RankJob),
    "screen": (ScreenOptions, job_kinds.ScreenJob),
    "validate": (ValidateOptions, job_kinds.ValidateJob),
    "tune": (options.TuneOptions, job_kinds.TuneJob),
    "compare": (options.CompareOptions, None),
    "flow": (FlowOptions, None),
    "assess": (SnapshotOptions, None),
    "remedies": (RemedyOptions, job_kinds.RemediesJob),
}
# Snapshots are files on the server's disk, so a job does not take them.
JOBS = {name: both for name, both in STUDIES.items() if both[1]} | {
    "assess": (AssessOptions, job_kinds.AssessJob)
}
HOW_TO_RUN = {"threads", "backend", "cluster", "progress", "cancel"}


@pytest.mark.parametrize("study", STUDIES)
def test_a_function_has_the_declared_keywords_and_defaults(study):
    expected = {each.name: each.default for each in declared(STUDIES[study][0])}
    keywords = {
        name: each.default
        for name, each in inspect.signature(getattr(gridrank, study)).parameters.items()
        if each.default is not each.empty and (name in expected or name not in HOW_TO_RUN)
    }
    assert keywords == expected


@pytest.mark.parametrize("study", JOBS)
def test_each_option_is_a_flag_and_a_field_of_the_job(study):
    kind, job = JOBS[study]
    flags = {each.name: each for each in typer.main.get_command(app).commands[study].params}
    for each in declared(STUDIES[study][0]):
        assert flags[each.name].help.startswith(each.help)
    for each in declared(kind):
        assert job.model_fields[each.name].description


@dataclass(frozen=True, kw_only=True)
class _Composed(options.OutageOptions, options.LimitOptions):
    outages: tuple[options.OutageKind, ...] = ("branches", "generators")
    rating: options.Rating = "b"
    reactive_limits: bool = option(True, "Hold generators to their limits.")


@pytest.mark.parametrize(
    ("flags", "changed"),
    [
        ([], {}),
        (["--no-reactive-limits", "--rating", "c"], {"reactive_limits": False, "rating": "c"}),
        (["--outages", "buses,branches"], {"outages": ("buses", "branches")}),
        (["--outage-area", "N,E", "--outage-area", "2"], {"outage_areas": ("N,E", "2")}),
    ],
)
def test_groups_compose_with_other_defaults(flags, changed):
    seen, command = [], typer.Typer()

    @command.command()
    @takes_options(_Composed)
    def study(options: dict):
        seen.append(_Composed(**options))

    CliRunner().invoke(command, flags, catch_exceptions=False)
    assert seen == [_Composed(**changed)]
    assert _Composed(contingencies=["1-2"]).rating == "b"


def test_help_loads_nothing_heavy():
    code = "import sys, gridrank.cli; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
