"""The quick parser of plain numbers must agree with Python, and with the general one."""

import io

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from etec._io.formats import text
from etec._io.tables import number_parser
from etec._io.tables.body import Body
from tests.io.samples import holds, table


def parsed(cells):
    found = number_parser.parse(
        "".join(f"1,{cell}\n" for cell in cells), ord(","), np.ones(2, np.int8)
    )
    return found and found[0][1].tolist()


@given(st.from_regex(r"[-+]?[0-9]{0,22}\.[0-9]{1,25}([eE][-+]?[0-9]{1,3})?", fullmatch=True))
def test_any_decimal_is_rounded_as_python_rounds_it(cell):
    assert parsed([cell]) == [float(cell)]


def test_many_digits_and_near_ties():
    rng = np.random.default_rng(0)
    values = rng.normal(size=30_000) * 10.0 ** rng.integers(-8, 9, 30_000)
    cells = [form % value for form in ("%r", "%.18e", "%.6f") for value in values.tolist()]
    halfway = 2 * rng.integers(2**52, 2**53, 30_000) + 1
    cells += [f"{5 * n + nudge}e-1" for n in halfway.tolist() for nudge in (-1, 0, 1)]
    assert parsed(cells) == [float(cell) for cell in cells]


@pytest.mark.parametrize("cell", ["1e", ".", "-", "1.2.3", "1 2", "0x1", "1,2", '"1"', "9" * 16])
def test_it_gives_up_on_anything_else(cell):
    assert parsed(["1", cell]) is None


@pytest.mark.parametrize("separator", [",", " ", "\t", ";"])
def test_plain_and_odd_pieces_mix(monkeypatch, separator):
    monkeypatch.setattr(text, "PIECE", 500)
    lines = table(note="a").to_csv(index=False, sep=separator).splitlines(keepends=True)
    lines[900:900] = ["# a comment\n", "\n"]
    plain = []
    monkeypatch.setattr(Body, "add_plain", lambda *a, f=Body.add_plain: plain.append(f(*a)))
    assert holds(etec.read(io.StringIO("".join(lines)))) and len(plain) > 20
    lines[1500] = lines[1500].replace(".", "?", 1)
    with pytest.raises(etec.InputError, match="line 1501"):
        etec.read(io.StringIO("".join(lines)))
