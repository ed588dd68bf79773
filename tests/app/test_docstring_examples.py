"""Runs the examples of the public API, each in a folder whose measurements/ holds the demo's synthetic FET."""

import doctest
import inspect
from typing import get_type_hints

import pytest

import fetcard
from fetcard.core.output import put
from fetcard.demo.synthetic import demo_fet
from fetcard.export.render import render_measurements
from fetcard.verification.results import PointResult

PUBLIC = [item for name in fetcard.__all__ if callable(item := getattr(fetcard, name))]
RESULTS = [
    PointResult,
    *(
        get_type_hints(f)["return"]
        for f in (fetcard.release, fetcard.verify, fetcard.batch, fetcard.check, fetcard.diff)
    ),
]
#: load_model is documented with the model file.
NEED_AN_EXAMPLE = [item for item in PUBLIC if inspect.isfunction(item) and item is not fetcard.load_model] + RESULTS


def examples(item):
    """Those of a function, or of a class and its methods."""
    return [test for test in doctest.DocTestFinder().find(item, globs={"fetcard": fetcard}) if test.examples]


@pytest.fixture(scope="module")
def files():
    return render_measurements(demo_fet())


@pytest.mark.parametrize("item", NEED_AN_EXAMPLE, ids=lambda item: item.__name__)
def test_it_has_an_example_and_names_its_parameters(item):
    assert examples(item)
    assert [name for name in inspect.signature(item).parameters if f"{name}: " not in item.__doc__] == []


@pytest.mark.parametrize(
    "test", [test for item in dict.fromkeys(PUBLIC + RESULTS) for test in examples(item)], ids=lambda test: test.name
)
def test_the_example_runs(test, files, tmp_path, monkeypatch):
    put(tmp_path / "measurements", files)
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
