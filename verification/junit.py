"""A verification as JUnit XML, which CI systems display."""

from collections import Counter
from xml.etree import ElementTree

from fetcard.core.names import printable
from fetcard.verification.results import Verification


def junit_xml(name: str, verification: Verification) -> str:
    """One test case a point. A point that a release dropped, or that the card has nothing for, is a skipped one."""
    cases = [(p.id, None if p.passed else "failure", "; ".join(p.failures)) for p in verification.points]
    nonlinear = verification.nonlinear.points if verification.nonlinear else []
    cases += [(f"nonlinear {p.id}", None if p.passed else "failure", "; ".join(p.failures)) for p in nonlinear]
    cases += [(failure.code, "failure", failure.text) for failure in verification.failures]
    cases += [(p.id, "skipped", "; ".join(p.failures)) for p in verification.dropped]
    cases += [(point_id, "skipped", "the card has nothing for it") for point_id in verification.unverified]
    outcomes = Counter(outcome for _, outcome, _ in cases)
    counts = {"tests": len(cases), "failures": outcomes["failure"], "errors": 0, "skipped": outcomes["skipped"]}
    attributes = {"name": printable(name)} | {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    for case_name, outcome, message in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=printable(name), name=case_name)
        if outcome:
            ElementTree.SubElement(case, outcome, message=printable(message))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
