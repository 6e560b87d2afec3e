"""The command line, in this process or in one of its own."""

import json
import subprocess

from typer.testing import CliRunner

from service.cli import app
from tests.support.data import ROOT
from tests.support.servers import RATINGSHIFT, environment

THREE_STATES_CSV = "from,A,B,D\nA,0.90,0.08,0.02\nB,0.10,0.80,0.10\n"


def sample(name):
    return ROOT / "examples" / "data" / f"synthetic_{name}.csv"


def invoke(*arguments, **options):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False, **options)


def printed(*arguments, **options):
    result = invoke(*arguments, **options)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def answer(*arguments, **options):
    return json.loads(printed(*arguments, "--format", "json", **options))


def refusal(*arguments, **options):
    """The error of a command that must fail, and print no answer."""
    result = invoke(*arguments, **options)
    assert (result.exit_code, result.stdout) == (1, "")
    return result.stderr.partition("Error: ")[2]


def start(*arguments, settings, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    variables = environment(**settings) | {"TERM": "xterm"}
    return subprocess.Popen([RATINGSHIFT, *map(str, arguments)], env=variables, **streams)
