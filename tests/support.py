"""What tests need from outside the checkout. Without it they skip, except in CI."""

import importlib.util
import os
import shutil
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"


def missing(what):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def tool(name):
    return shutil.which(name) or missing(f"{name} on the PATH")


def shared():
    folder = ROOT.parent / "shared"
    return folder if (folder / "data").is_dir() else missing("the reference data in ../shared")


@cache
def _reference(name):
    spec = importlib.util.spec_from_file_location(name, shared() / f"reference/{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def structures():
    return _reference("structures")


def designs():
    return _reference("designs")
