"""Today's names, signatures, flags, JSON keys and template variables include those of every frozen listing."""

import pytest

from compatibility.common import FIXTURES, read_json
from compatibility.interface import describe

FROZEN = [
    pytest.param(section, facts, id=f"{path.parent.name}: {section}")
    for path in sorted(FIXTURES.glob("interface-*/listing.json"))
    for section, facts in read_json(path).items()
]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return describe(tmp_path_factory.mktemp("interface"))


@pytest.mark.parametrize(("section", "facts"), FROZEN)
def test_nothing_is_gone(today, section, facts):
    assert sorted(set(facts) - today[section]) == []
