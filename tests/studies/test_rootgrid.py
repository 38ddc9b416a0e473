import runpy
import subprocess
import sys
import tomllib

import pytest

import adaptive_sampling
import studies
import surrogate
from tests.support import ROOT

PACKAGES = (surrogate, adaptive_sampling, studies)


@pytest.fixture
def source():
    """The folder that is installed as `rootgrid`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    mapped = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    return next(ROOT / folder for folder, name in mapped.items() if name == "rootgrid")


def test_it_has_each_public_name_of_the_three_packages_and_no_two_clash(source):
    module = runpy.run_path(str(source / "__init__.py"))
    assert module["__all__"] == sorted(name for package in PACKAGES for name in package.__all__)
    for package in PACKAGES:
        assert all(module["__getattr__"](x) is getattr(package, x) for x in package.__all__)
    with pytest.raises(AttributeError, match="no attribute 'optimise'"):
        module["__getattr__"]("optimise")
    assert (source / "py.typed").exists()


def test_importing_it_loads_nothing_heavy(source):
    script = (
        f"import sys; sys.path.append({str(source.parent)!r}); import rootgrid\n"
        "print('numpy' in sys.modules, rootgrid.InputError.__name__, 'build' in dir(rootgrid))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert printed.split() == ["False", "InputError", "True"]
