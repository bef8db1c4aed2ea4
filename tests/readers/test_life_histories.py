import pickle
from datetime import date

import pandas as pd
import pytest

from lfbayes import InputError
from lfbayes.readers.records.by_group import read_life_histories

TABLE = (
    "species,linf,k,m,maturity,taxon,a,b,Lm95 / hake,110:130,0.15,,40,,0.005,3.1,52 / "
    "Red mullet,29.5,0.3-0.5,0.6 to 0.9,12,Mullus,, / sole,,,,,Solea  solea,,"
)
EXPECTED = {
    "hake": {"linf": (110, 130), "k": 0.15, "maturity": (40, 52), "weight": (0.005, 3.1)},
    "Red mullet": {
        "linf": 29.5,
        "k": (0.3, 0.5),
        "m": (0.6, 0.9),
        "maturity": 12,
        "taxon": "Mullus",
    },
    "sole": {"taxon": "Solea solea"},
}


@pytest.fixture
def histories(tmp_path):
    """Read text in which " / " ends a line."""

    def reader(text, key="species", **options):
        (tmp_path / "table.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_life_histories(tmp_path / "table.csv", key, **options)

    return reader


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t"),
        "Life histories by species /  / " + TABLE.replace(" / ", " / ,,, / "),
        TABLE.replace("species", "ESPECIE").replace(",,0.005", ",NA,5e-3"),
    ],
)
def test_forms_of_one_table(histories, text):
    assert histories(text) == EXPECTED


@pytest.mark.parametrize("units", [",mm,1/yr,per year", "units,(mm TL),yr-1,"])
def test_a_line_of_units_belongs_to_the_header(histories, units):
    found = histories(f"species,linf,k,m / {units} / hake,1100,0.15,0.3")
    assert found == {"hake": {"linf": 1100, "k": 0.15, "m": 0.3}} and found.unit == "mm"
    with pytest.raises(InputError, match="line 2"):
        histories("species,linf,k,m / ,mm,per month,per month / hake,1100,0.15,0.3")


def test_frames_and_workbooks(histories, tmp_path):
    frame = pd.read_csv(histories(TABLE).source)
    frame.to_excel(tmp_path / "table.xlsx")
    for source in (frame, frame.set_index("species"), tmp_path / "table.xlsx"):
        assert read_life_histories(source, "species") == EXPECTED


@pytest.mark.parametrize(
    ("quantity", "headers"),
    [
        ("linf", ["Linf", "L_inf (cm)", "L∞", "Loo", "Linf cm TL"]),
        ("k", ["K", "K (1/yr)", "K (year-1)", "k per year"]),
        ("m", ["M", "Natural mortality", "M (yr⁻¹)"]),
        ("m_over_k", ["M/K", "MK", "m_over_k"]),
        ("longevity", ["tmax", "Max age (years)", "Longevity"]),
        ("temperature", ["Temp", "T (°C)", "SST"]),
        ("maturity", ["Lm", "Lm50", "L50", "Lmat (mm)", "Length at maturity"]),
    ],
)
def test_usual_spellings(histories, quantity, headers):
    for header in headers:
        assert histories(f"species,{header} / hake,12") == {"hake": {quantity: 12}}


def test_a_table_need_hold_no_plain_number(histories):
    table = histories("Common name,Scientific name / cod,Gadus morhua")
    assert table == {"cod": {"taxon": "Gadus morhua"}}
    assert histories("species,temp / cod,-1.5")["cod"] == {"temperature": -1.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("species,k / hake,0.2 / sole,0.3 / HAKE,0.4", "line 4 repeats"),
        ("species,k / hake,fast", "line 2 has 'fast' under 'k'"),
        ("species,k / hake,0.3:0.2", "line 2 .* rising range"),
        ("species,k / hake,0.1:0.2:0.3", "line 2"),
        ("species,k / hake,-0.2", "line 2 .* above 0"),
        ("species,k / hake,0.2-", "line 2"),
        ("species,maturity / hake,25-30", "line 2 .* maturity_95"),
        ("species,maturity / hake,25:30", "line 2 .* maturity_95"),
        ("species,maturity,maturity_95 / hake,25,22", "line 2 .* no lower L50"),
        ("species,k,L95 / hake,0.2,22", "line 2 .* no lower L50"),
        ("species,temperature / hake,10:12", "line 2"),
        ("species,taxon / hake,12", "line 2"),
        ("species,a,b / hake,0.01,", "line 2 has only one of a and b"),
        ("species,k / hake,0.2 / ,0.3", "line 3 has nothing under 'species'"),
        ("species,linf,k / hake,110,0.2 / sole,38,5,0,3", "line 3 .* decimal commas"),
        ("species,Linf,Loo / hake,110,120", "'Linf', 'Loo'"),
        ("species,linf_cm,lm_mm / hake,110,400", "both cm and mm"),
        ("species;linf / hake;1,100", "decimal="),
        ("area,k / north,0.2", "no header names 'species'"),
        ("species,k", "no rows"),
    ],
)
def test_faults_are_refused_by_name_and_line(histories, text, message):
    with pytest.raises(InputError, match=message):
        histories(text)


def test_a_range_that_a_spreadsheet_made_a_date_is_refused():
    with pytest.raises(InputError, match="3 to 5"):
        read_life_histories(pd.DataFrame({"sp": ["goby"], "tmax": [date(2024, 3, 5)]}), "species")


def test_what_is_not_used_is_noted(histories):
    notes = " ".join(histories("species,k,Lnif,M per month / hake,0.2,110,1 / From a book").notes)
    assert "not used: 'Lnif', 'M per month'" in notes
    assert "no values: 3 ('From a book')" in notes


def test_data_sets_find_their_rows(histories, read):
    fish = "species,area,length_cm / RED  MULLET,N,12 / RED  MULLET,N,15 / cod,N,40 / cod,N,55"
    groups = read(fish, by="species")
    table = pickle.loads(pickle.dumps(histories(TABLE)))
    assert table.for_data(groups["RED  MULLET"]) == table["redmullet"] == EXPECTED["Red mullet"]
    with pytest.raises(InputError, match="no row for 'cod', only for: hake, Red mullet, sole"):
        table.for_data(groups["cod"])
    with pytest.raises(InputError, match="Convert the table to cm"):
        histories("species,linf_mm / cod,1300").for_data(groups["cod"])
    by = ["species", "area"]
    table = histories("area,species,k / n,Cod,0.2 / s,Cod,0.3", by)
    assert table.for_data(read(fish, by=by)["cod, N"]) == {"k": 0.2}
    with pytest.raises(TypeError, match="read-only"):
        table["cod, n"]["k"] = 1
