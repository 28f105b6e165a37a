"""Steps that the browser tests share."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

MARKUP = "</script><img src=x onerror=\"document.title='run'\">"
SITE = (480_123, 5_012_345)


def find(page, text):
    page.fill("#search", text if isinstance(text, str) else "{} {}".format(*text))
    page.press("#search", "Enter")


def switch(page, text):
    page.locator("fieldset").get_by_text(text, exact=True).dispatch_event("click")


def downloaded(page, button="#download"):
    with page.expect_download() as download:
        page.dispatch_event(button, "click")
    texts = {"flags": str, "catchment_id": str}
    return pd.read_csv(download.value.path(), dtype=texts).fillna({"flags": ""})


def assert_same(found, expected, tolerance=1e-9):
    assert list(found) == list(expected)
    numbers = expected.select_dtypes("number")
    for name in expected.columns.difference(numbers.columns):
        assert list(found[name]) == list(expected[name])
    np.testing.assert_allclose(found[numbers.columns], numbers, rtol=tolerance)


def printed_pages(page):
    """How many it takes on A4 and on Letter."""
    return [len(re.findall(rb"/Type /Page\b", page.pdf(format=each))) for each in ("A4", "Letter")]


def printed_texts(page):
    """The text of each printed page of A4."""
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.check_output(["pdftotext", "-", "-"], input=page.pdf(format="A4")).decode()
    return [" ".join(each.split()) for each in text.split("\f")[:-1]]
