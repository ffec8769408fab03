"""The array reader gives what the general one gives, whatever interrupts it."""

import numpy as np
import pandas as pd
import pytest

from core.reading import regular
from core.reading.numbers import parse_chunk, parse_number
from tests.support import gaps, refusal, switching, table

ODD_LINES = [
    "",
    ",,,,",
    '9,"a,b",1,2,x',
    '9,"two\nlines",1,2,x',
    "9,5'10\",1,2,x",
    '9,"say ""no""",1,2,x',
    "9,short",
    " 9 , padded ,1,2,\xa0x",
    ",blank,1,2,x",
    '9, "late",1,2,""',
    "9," + "long" * 99 + ",1,2,x",
]


def small_blocks(monkeypatch):
    """Has the array reader take small files. The list gathers what it makes of each block."""
    blocks, split = [], regular._split
    monkeypatch.setattr(regular, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(regular, "_split", lambda *a: blocks.append(split(*a)) or blocks[-1])
    return blocks


def seen(found):
    columns = [(c.name, c.kind, c.cells(0, len(found)), c.numbers.tobytes()) for c in found.columns]
    return columns, found.lines.tolist(), found.notes


@pytest.mark.parametrize("seed", range(33))
def test_both_readers_agree(seed, monkeypatch):
    random, n = np.random.default_rng(seed), 2500
    frame = pd.DataFrame(
        {
            "id": range(n),
            "site": random.choice(["Größe", "a b", "NA", ""], n),
            "x": np.where(random.random(n) < 0.1, np.nan, random.normal(size=n)),
            "digit": random.integers(10, size=n),
            "day": "2024-01-31",
        }
    )
    lines = frame.to_csv(index=False, quoting=2 * (seed % 2)).splitlines()
    lines.insert(random.integers(300, n), ODD_LINES[seed % len(ODD_LINES)])
    line_end = ["\n", "\r\n", "\r"][seed % 7 % 3]
    text = line_end.join([*lines, *["Total: 2500"] * (seed % 4 == 0)])
    content = text.encode(["utf-8", "cp1252", "utf-8-sig"][seed % 3])
    reading = {"first_line": 900, "last_line": 2100} if seed % 5 == 0 else {}
    general = table(content, **reading)
    blocks = small_blocks(monkeypatch)
    assert seen(table(content, **reading)) == seen(general)
    assert bool(blocks) == (line_end != "\r")


def test_an_error_deep_in_a_regular_file_quotes_its_cell_and_line(monkeypatch):
    frame = pd.concat([switching().assign(id=lambda f, k=k: f.id + 1000 * k) for k in range(4)])
    frame = frame.astype({"gap": object}).reset_index(drop=True)
    frame.loc[1500, "gap"] = "1.5o"
    blocks = small_blocks(monkeypatch)
    message = refusal("not-a-number", gaps, frame).message
    assert "“1.5o”" in message
    assert "1502" in message
    assert any("1.5o" in block[2] for block in blocks[:-1])


@pytest.mark.parametrize("mark", ".,")
def test_a_chunk_is_read_as_its_cells_are(mark):
    random = np.random.default_rng(0)
    cells = ["1", "7", "", "NA", "007", ".5", "5.", "+1", "1e999", "1e-3", "-", "E", "NAN", "1NA"]
    cells += ["0.1234567890123456789", "9" * 30, "1,200", "1 200", "2024-01-31", "-2.5E+3", "x"]
    for _ in range(3000):
        drawn = random.choice(cells[: random.integers(2, len(cells) + 1)], random.integers(1, 5))
        drawn = [cell.replace(".", mark) for cell in drawn]
        expected = [parse_number(cell, mark) for cell in drawn]
        np.testing.assert_array_equal(parse_chunk("\n".join(drawn), mark), expected, str(drawn))
