"""Random tables, written in random layouts, read back the same."""

import csv
import io
from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import lfbayes
from lfbayes import LengthFrequencies

SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "X%Y.%m.%d", "%d %b %Y", "%Y%m%d", "%d.%m.%Y"]
LANGUAGES = [
    ("Date", "Length (cm)", "Count"),
    ("Fecha", "Talla", "Número"),
    ("Date", "Longueur", "Fréquence"),
    ("Data", "Comprimento", "Quantidade"),
]


@st.composite
def tables(draw):
    months = sorted(draw(st.sets(st.integers(0, 40), min_size=1, max_size=6)))
    days = [date(2019 + m // 12, m % 12 + 1, draw(st.integers(13, 28))) for m in months]
    classes = draw(st.integers(3, 12))
    edges = draw(st.sampled_from([0.5, 1, 2, 5])) * (
        draw(st.integers(1, 30)) + np.arange(classes + 1)
    )
    counts = draw(arrays(int, (len(days), classes), elements=st.integers(0, 9)))
    counts[:, [0, 1, -1]] += 1
    return LengthFrequencies(edges=edges, counts=counts, dates=days)


def laid_out(shape, names, days, labels, counts, total):
    cells = [
        (day, label, n)
        for day, row in zip(days, counts, strict=True)
        for label, n in zip(labels, row, strict=True)
    ]
    if shape == "long":
        return [names, *cells]
    if shape == "fish":
        return [names[:2], *[(day, label) for day, label, n in cells for _ in range(n)]]
    if shape == "wide":
        names, days, labels, counts = names[1:], labels, days, counts.T
    rows = [[names[0], *labels], *[[day, *row] for day, row in zip(days, counts, strict=True)]]
    return rows + [["Total", *counts.sum(axis=0)]] * total


@settings(max_examples=100)
@given(tables(), st.data())
def test_any_layout_reads_back_the_same(read, table, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    shape = pick("wide", "transposed", "long", "fish")
    delimiter, mark = pick(",.", ";,", "\t.", "\t,", ";.")
    pattern = "{2}" if shape == "fish" else pick("{2}", "{0}-{1}", "[{0}, {1})")
    limits = zip(table.edges[:-1], table.edges[1:], table.midpoints, strict=True)
    labels = [pattern.format(*(f"{x:g}".replace(".", mark) for x in ends)) for ends in limits]
    spelling = pick(*SPELLINGS)
    days = [day.strftime(spelling) for day in table.dates.tolist()]
    rows = laid_out(shape, pick(*LANGUAGES), days, labels, table.counts.astype(int), pick(0, 1))
    zero = pick(0, "", "-")
    rows = [[zero if cell == 0 else cell for cell in row] for row in rows]
    if pick(False, True):
        rows = [[i or "", *row] for i, row in enumerate(rows)]
    rows = pick([], [["Survey of 2021"], []]) + rows + pick([], [[], ["Source: port samples"]])
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=pick("\n", "\r\n")).writerows(rows)
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    found = read(content, bin_width=table.width if shape == "fish" else None)
    for name in ("dates", "edges", "counts"):
        np.testing.assert_array_equal(getattr(found, name), getattr(table, name))


@st.composite
def data_sets(draw):
    classes, samples = draw(st.sampled_from([2, 3, 4, 9, 250])), draw(st.integers(0, 3))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    widths = rng.choice([0.1, 0.25, 1 / 3, 1, 7], classes if draw(st.booleans()) else 1)
    edges = draw(st.sampled_from([0, 3.5, 1900])) + np.append(
        0, np.resize(widths, classes).cumsum()
    )
    counts = rng.integers(0, 4, (samples or 1, classes)) + np.eye(1, classes)
    return LengthFrequencies(
        edges=edges,
        counts=counts * draw(st.sampled_from([1, 1.125, 2020, 44000, 1e-3 / 7])),
        dates=np.datetime64("2021-01-02") + np.arange(samples) if samples else None,
        unit=draw(st.sampled_from([None, "cm", "mm"])),
        plus_group=draw(st.booleans()),
        measured=draw(st.sampled_from([None, 120])),
    )


@settings(max_examples=60)
@given(data_sets())
def test_clean_csv_reads_back_the_same(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "clean.csv"
    data.to_csv(path, overwrite=True)
    found = lfbayes.read(path)
    np.testing.assert_allclose(found.edges, data.edges, atol=1e-8)
    for name in ("dates", "counts", "unit", "plus_group", "measured"):
        np.testing.assert_array_equal(getattr(found, name), getattr(data, name))
