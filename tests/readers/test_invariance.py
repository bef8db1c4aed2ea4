"""Harmless changes to a file leave its table the same, or are refused by option, line or column."""

import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import lfbayes
from lfbayes import InputError

HEADERS = (
    "No.", "haul_no", "net number", "n_boats", "total catch", "Total", "catch", "weight", "depth",
    "x", "code", "value2", "data type", "time", "Longitud", "mesh size", "observer", "remarks",
    "station", "maturity", "sample size", "id", "unit", "period", "species group", "cpue",
)  # fmt: skip


@st.composite
def tables(draw):
    """A table in one of four layouts, and each row's sample."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.sampled_from(["fish", "long", "wide", "trips"]))
    size = draw(st.sampled_from([15, 40, 150]))
    step = draw(st.sampled_from([0.1, 1])) if shape == "fish" else 1
    dates = [f"2021-{month:02}-15" for month in range(1, draw(st.integers(2, 5)) + 1)]
    lengths = (np.round(rng.normal(30, 4, size * len(dates)) / step) * step).round(1)
    fish = pd.DataFrame({"date": np.repeat(dates, size), "length": lengths})
    counts = pd.crosstab(fish["length"], fish["date"])
    frame = {
        "fish": fish,
        "long": fish.groupby(["date", "length"]).size().reset_index(name="count"),
        "wide": counts.reset_index(),
        "trips": counts.T.reset_index(),
    }[shape].rename_axis(columns=None)
    return frame, rng


def irrelevant(frame, rng, kind):
    rows = len(frame)
    sample = pd.factorize(frame["date"])[0] if "date" in frame else np.zeros(rows, int)
    return {
        "serial": np.arange(rows) + 1,
        "restarting": pd.Series(sample).groupby(sample).cumcount().to_numpy() + 1,
        "of the sample": rng.integers(2, 300, rows)[sample],
        "hauls": 2 * sample + (np.arange(rows) % 14 > 6) + 1,
        "whole": rng.integers(1, 6, rows),
        "fractional": rng.uniform(1, 90, rows).round(2),
        "words": rng.choice(["calm", "rough", "windy"], rows),
    }[kind]


def assert_same_or_refused_by_name(read, frame, content):
    expected = lfbayes.read(frame, bin_width=1)
    try:
        found = read(content, bin_width=1)
    except InputError as error:
        assert re.search(r'`\w+`|\w=[{"]|(line|column) \d', str(error))
        return
    for name in ("dates", "edges", "counts"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


KINDS = ("serial", "restarting", "of the sample", "hauls", "whole", "fractional", "words")


@settings(max_examples=100)
@given(tables(), st.sampled_from(HEADERS), st.sampled_from(KINDS), st.integers(0, 3), st.booleans())
def test_an_irrelevant_column_changes_nothing(read, table, header, kind, place, shuffled):
    frame, rng = table
    changed = frame.copy()
    changed.insert(min(place, frame.shape[1]), header, irrelevant(frame, rng, kind))
    if shuffled:
        changed = changed.sample(frac=1, random_state=rng)
    assert_same_or_refused_by_name(read, frame, changed.to_csv(index=False).encode())


@given(tables())
def test_the_order_of_columns_and_rows_changes_nothing(read, table):
    frame, rng = table
    changed = frame.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
    found, expected = read(changed.to_csv(index=False).encode()), lfbayes.read(frame)
    np.testing.assert_array_equal(found.counts, expected.counts)


@given(tables(), st.sampled_from(["xlsx", "ods", ";", "\t", "|", " "]), st.booleans())
def test_saving_in_another_format_changes_nothing(read, table, kind, numbered):
    frame, _ = table
    if kind in ("xlsx", "ods"):
        stream = io.BytesIO()
        frame.to_excel(stream, index=numbered, engine="odf" if kind == "ods" else "openpyxl")
        content = stream.getvalue()
    else:
        text = frame.to_csv(index=numbered, sep=kind, decimal="," if kind == ";" else ".")
        content = text.encode("utf-16" if kind == "\t" else "utf-8-sig")
    assert_same_or_refused_by_name(read, frame, content)


WORDS = [
    "date", "year", "month", "length", "TL", "count", "n", "age", "L1", "L2", "days", "id", "rad1",
    "radcap", "species", "unit", "fleet", "catch", "Total", "Lbin_low", "Lbin_hi", "2020", "2021",
    "2021-03-15", "Jan", "10-12", "0", "1", "2", "3", "12.5", "999", "-9", "-1", "1e30", "cm", "",
]  # fmt: skip
READERS = (
    lfbayes.read,
    lfbayes.read_ages,
    lfbayes.read_tags,
    lfbayes.read_marks,
    lfbayes.vpa.read_by_age,
    lfbayes.vpa.read_landings,
)


@settings(max_examples=60)
@given(st.integers(0, 10**9))
def test_any_table_is_read_or_refused_plainly(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    columns, rows = rng.integers(1, 6), rng.choice([1, 3, 25])
    cells = [rng.choice(rng.choice(WORDS[21:], rng.integers(1, 6)), rows) for _ in range(columns)]
    table = np.vstack([rng.choice(WORDS[:26], columns), np.transpose(cells)]).astype(object)
    table[rng.integers(len(table)), rng.integers(columns)] = rng.choice(WORDS)
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(",".join, table)))
    for reader in READERS:
        with suppress(InputError):
            assert reader(path).notes
