"""A verification as JUnit XML, which CI systems display."""

from xml.etree import ElementTree

from fetcard.core.names import printable
from fetcard.verification.results import Verification


def junit_xml(name: str, verification: Verification) -> str:
    """One test case a point. A point that a release dropped is a skipped one."""
    failed = sum(not point.passed for point in verification.points)
    cases = [(p, "failure") for p in verification.points] + [(p, "skipped") for p in verification.dropped]
    counts = {"tests": len(cases), "failures": failed, "errors": 0, "skipped": len(verification.dropped)}
    attributes = {"name": printable(name)} | {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", attributes)
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    for point, outcome in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=printable(name), name=point.id)
        if not point.passed:
            ElementTree.SubElement(case, outcome, message=printable("; ".join(point.failures)))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
