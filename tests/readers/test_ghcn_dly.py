"""The quick ways through a .dly file, held to plain ones."""

import itertools
import re

import numpy as np
import pytest

from raingrid.readers.services.ghcn_dly import _as_published, _read_cells

LINE = b"ZZC00000001200101PRCP" + b"   12  0" * 30 + b"    7   "


def test_every_field_of_five_characters_is_read_as_python_reads_it():
    texts = list(map(bytes, itertools.product(b" -079/:", repeat=5)))
    lines = b"".join(bytes(21) + text + b"   " + b"    0   " * 30 for text in texts)
    numbers, by_line = np.zeros((2, 31 * len(texts) + 1), np.int32), np.zeros((3, len(texts)), int)
    text = np.frombuffer(lines, np.uint8).reshape(len(texts), -1).copy()
    _read_cells(text, np.zeros(len(texts), int), numbers, numbers.astype(np.uint8), by_line)
    is_missing = by_line[0] == 30
    values = np.where(is_missing, -9999, numbers[1, by_line[0].cumsum() - by_line[0]])
    sound = by_line[1] == 1
    expected = [re.fullmatch(rb" *-?\d+", text) is not None for text in texts]
    assert sound.ravel().tolist() == expected
    assert values[sound].tolist() == list(map(int, itertools.compress(texts, expected)))


def test_lines_of_full_width_are_taken_whole():
    assert _as_published((LINE + b"\n") * 2).tobytes() == LINE * 2


@pytest.mark.parametrize(
    "other", [LINE.rstrip(), b" " * len(LINE), LINE[:100] + b"\n" + LINE[101:], LINE[:-1] + b"\t"]
)
def test_any_other_line_is_left_to_the_plain_way(other):
    assert _as_published(LINE + b"\n" + other + b"\n") is None
