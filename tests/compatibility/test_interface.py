"""Today's names, signatures, flags, JSON keys and template variables include those of every frozen listing."""

import pytest

from compatibility.common import FIXTURES, read_json
from compatibility.interface import describe, describe_stored_additive
from support.brief import brief_nonlinear

FROZEN = [
    pytest.param(section, facts, id=f"{path.parent.name}: {section}")
    for path in sorted(FIXTURES.glob("interface-*/listing.json"))
    for section, facts in read_json(path).items()
]


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """The weights of the additive nonlinear card are never fitted again, so they are found in a stored one."""
    with brief_nonlinear():
        found = describe(tmp_path_factory.mktemp("interface"))
    for section, facts in describe_stored_additive(tmp_path_factory.mktemp("additive")).items():
        found[section] |= facts
    return found


@pytest.mark.parametrize(("section", "facts"), FROZEN)
def test_nothing_is_gone(today, section, facts):
    assert sorted(set(facts) - today[section]) == []
