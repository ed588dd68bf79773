"""Verifications as JUnit XML, which CI systems display."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from fetcard.core.names import printable
from fetcard.verification.results import Verification
from fetcard.verification.stored import StoredRelease, stored_release


class _TestCase(NamedTuple):
    name: str
    outcome: Literal["failure", "error", "skipped"] | None
    message: str


def junit_xml(name: str, verification: Verification) -> str:
    """One suite, with a test case for each point of each kind of card."""
    return junit_suites(name, {name: stored_release(verification.to_json())})


def junit_suites(name: str, releases: Mapping[str, StoredRelease | str]) -> str:
    """A suite for each release, by its name. A text in place of a release is why it could not be made."""
    suites = {
        title: [_TestCase("release", "error", release)] if isinstance(release, str) else list(_test_cases(release))
        for title, release in releases.items()
    }
    root = ElementTree.Element("testsuites", _attributes(name, [case for cases in suites.values() for case in cases]))
    for title, cases in suites.items():
        suite = ElementTree.SubElement(root, "testsuite", _attributes(title, cases))
        for case in cases:
            element = ElementTree.SubElement(suite, "testcase", classname=printable(title), name=printable(case.name))
            if case.outcome:
                ElementTree.SubElement(element, case.outcome, message=printable(case.message))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _test_cases(release: StoredRelease) -> Iterator[_TestCase]:
    """A point that a release dropped, or that the card has nothing for, is a skipped test."""
    for prefix, found in [("", release.first), *((f"{kind} ", found) for kind, found in release.further.items())]:
        for point in found.points.values():
            yield _TestCase(prefix + point.id, None if point.passed else "failure", "; ".join(point.failures))
        yield from (_TestCase(prefix + failure.code, "failure", failure.text) for failure in found.failures)
        yield from (_TestCase(prefix + point.id, "skipped", "; ".join(point.failures)) for point in found.dropped)
        yield from (_TestCase(prefix + name, "skipped", "the card has nothing for it") for name in found.unverified)


def _attributes(name: str, cases: Sequence[_TestCase]) -> dict[str, str]:
    outcomes = Counter(case.outcome for case in cases)
    counts = {"failures": outcomes["failure"], "errors": outcomes["error"], "skipped": outcomes["skipped"]}
    return {"name": printable(name), "tests": str(len(cases))} | {key: str(count) for key, count in counts.items()}
