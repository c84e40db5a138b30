"""Reading a finished run."""

import re
from html import unescape


def verdicts(run):
    return run.tables["checklist"].set_index("check")["verdict"]


def words(run):
    """Its report, without the figures."""
    return unescape(re.sub(r'src="[^"]*"', "", run.report.read_text("utf-8")))
