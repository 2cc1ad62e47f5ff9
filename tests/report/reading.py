"""Reads a customer's report as its reader would."""

import html
import re
import shutil
import subprocess
from collections import defaultdict
from unittest.mock import patch

import pytest

from heliofit.report.outputs.customer import customer_html
from heliofit.report.outputs.painters import Picture

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")

_UNITS = "points|puntos|number|número|days|días|bar|min|mbar|deg"
_LEAK = re.compile(
    rf"""\[(?!(?:{_UNITS})\])[a-z_.]{{3,}}\]  # a table
    | (?<![\w,])(?!fsol)[a-z]{{3,}}\w*\ =\  # a key with its value
    | (?<!\w)--[a-z] | `  # a command
    | \b[a-z][a-z0-9]*_\w+\b(?!\.[a-z])  # a key, but no file's name
    | \b(?:system|predict|data|fit|report|uncertainty)\.(?!toml|csv)[a-z]+
    | [\w.]*[/\\][\w-]+\.(?:csv|toml|png|py)\b  # a folder
    """,
    re.VERBOSE,
)


def leaks_in(text):
    return _LEAK.findall(text)


def reporting(results, **report):
    """The same results, with these entries under [report]."""
    study = results.provenance.study
    study = study | {"report": study.get("report", {}) | report}
    return results.model_copy(update={"provenance": results.provenance.model_copy(update={"study": study})})


def text_of(markup):
    body = re.sub("</?sub>", "", markup.split("<body>")[1])
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


def customers_text(results, language="en", draft=False):
    """Without drawing the plots."""
    blank = defaultdict(lambda: lambda: Picture(b"", {}))
    with patch("heliofit.report.outputs.html.pictures", lambda *_: blank):
        return text_of(customer_html(reporting(results, language=language), draft))


def poppler(pdf, *options):
    found = subprocess.run(["pdftotext", *options, "-", "-"], input=pdf, capture_output=True, check=True)
    return found.stdout.decode(errors="replace")


def pdf_pages(pdf):
    return [" ".join(page.split()) for page in poppler(pdf).split("\f")[:-1]]
