"""The options of ``assess`` that say what lengths cannot."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.model_options import HardwareOptions, ModelOptions, SourceOptions, TaxonOptions
from lfbayes.cli.options import (
    CatchRange,
    DataOptions,
    Json,
    Pooling,
    Repeated,
    Sampler,
    Verbose,
    assignments,
    length_range,
    numbers,
)
from lfbayes.cli.running import (
    each_data_set,
    naming,
    read_file,
    tell,
)
from lfbayes.errors import InputError
from lfbayes.report.folder import check_folder, safe_name

if TYPE_CHECKING:
    from lfbayes.data.catches import Landings

RANKING = "_ranking"  # no group's folder begins with an underscore


@Parameter(name="*", group="Biology")
@dataclass(frozen=True, kw_only=True)
class BiologyOptions(TaxonOptions):
    """What lengths cannot tell.

    Parameters
    ----------
    linf
        Linf from elsewhere: a value, or a 95% range such as 40:46. With --k, one undated sample
        is enough.
    k
        K from elsewhere, per year, likewise.
    m
        Natural mortality per year: a value, or a 95% range such as 0.15:0.3.
    m_over_k
        Natural mortality relative to K, likewise.
    longevity
        The greatest age in years, likewise. It predicts M better than growth does.
    temperature
        Mean water temperature in Celsius, for Pauly's formula for M.
    m_formula
        Another empirical formula for M, such as hoenig or roff; see docs/life_history.md.
    m_input
        A further input of that formula, as age_mature=2, or a 95% range. May be repeated.
    maturity
        The length at which half are mature, or that and the one at 95%, as 30:36.
    weight
        a and b of weight = a length^b, as 0.01:3.
    males
        The males' own Linf, K or M, as Linf=36 or Linf=34:38. May be repeated. --linf, --k, --m
        and --maturity are then the females'.
    life_history
        With --by, a table of these values with a row for each group.
    """

    linf: str | None = None
    k: str | None = None
    m: str | None = None
    m_over_k: str | None = None
    longevity: str | None = None
    temperature: float | None = None
    m_formula: str | None = None
    m_input: Repeated = ()
    maturity: str | None = None
    weight: str | None = None
    males: Repeated = ()
    life_history: str | None = None

    def by_group(
        self, reading: DataOptions
    ) -> "Callable[[lfbayes.LengthFrequencies], dict[str, Any]]":
        """A function that gives a group's arguments of `assess`. Its row overrides the options."""
        shared = self.arguments()
        if self.life_history is None:
            return lambda _: shared
        if not reading.by:
            raise InputError("--life-history has a row for each group. Add --by, as --by species.")
        read = reading.other("life-history", lfbayes.read_life_histories)
        table = read_file(self.life_history, read, key=reading.by)

        def arguments(data: "lfbayes.LengthFrequencies") -> dict[str, Any]:
            own: dict[str, Any] = dict(table.for_data(data))
            if "taxon" in own:
                own["taxon"] = self._taxon(own["taxon"])
            return shared | dict.fromkeys(self._overridden(own)) | own

        return arguments

    def arguments(self) -> dict[str, Any]:
        """The options as keywords of `assess`."""
        ranges = {
            name: numbers(
                f"--{name.replace('_', '-')}", getattr(self, name), (1, 2), "0.2 or 0.15:0.3"
            )
            for name in ("linf", "k", "m", "m_over_k", "longevity")
        }
        return ranges | {
            "temperature": self.temperature,
            "formula": self.m_formula,
            "m_inputs": {
                name.strip(): numbers(f"--m-input {name}", text, (1, 2), "age_mature=2")
                for name, text in assignments("--m-input", self.m_input).items()
            },
            "maturity": numbers("--maturity", self.maturity, (1, 2), "30 or 30:36"),
            "weight": numbers("--weight", self.weight, (2,), "0.01:3"),
            "males": {
                name.strip(): numbers(f"--males {name}", text, (1, 2), "Linf=36 or Linf=34:38")
                for name, text in assignments("--males", self.males).items()
            },
            "taxon": self.prior() if self.taxon or not self.life_history else None,
        }

    def _overridden(self, row: dict[str, Any]) -> list[str]:
        """The options for M that give way to a group's own. A formula of longevity takes it."""
        from lfbayes.mortality.kernels_natural import FORMULAS

        if row.keys() & {"m", "m_over_k"}:
            return ["m", "m_over_k", "longevity", "formula", "m_inputs"]
        if "longevity" not in row:
            return []
        formula = FORMULAS.get(self.m_formula or "")
        if formula is None or "longevity" in formula.needs:
            return ["m", "m_over_k"]
        return ["m", "m_over_k", "formula", "m_inputs"]


def assess(
    file: str,
    /,
    *other_gears: str,
    out: Path,
    full: bool = False,
    fast: bool = False,
    sampler: Sampler = None,
    target_spr: float = 0.4,
    limit_spr: float = 0.3,
    catches: str | None = None,
    selection_change: Repeated = (),
    landings: str | None = None,
    resamples: int = 100,
    catch_range: CatchRange = None,
    pooling: Pooling = "sum",
    sources: SourceOptions = SourceOptions(),
    biology: BiologyOptions = BiologyOptions(),
    model: ModelOptions = ModelOptions(),
    reading: DataOptions = DataOptions(),
    hardware: HardwareOptions = HardwareOptions(),
    verbose: Verbose = False,
    json: Json = False,
) -> int:
    """Estimate growth, mortality and stock status, and write a report with advice.

    Parameters
    ----------
    file
        A file of length frequencies.
    other_gears
        With --gears file, the other gears' files.
    out
        The folder for report.html, summary.json, tables and figures. An earlier report there
        is kept, under earlier/. With --by, each group gets a folder inside, and _ranking/ has
        a page that ranks them by risk.
    full
        Add the slower cross-checks and every figure to the report, with each figure also as PDF.
    fast
        Use the normal approximation, not sampling.
    target_spr
        The share of natural spawning that the advice aims for.
    limit_spr
        The share below which the stock is called fished too hard.
    catches
        A table of the catch in weight by year, and by gear if known. It adds the biomass, and
        advice in weight.
    selection_change
        The year from which the selectivity is new, as 2015 or gillnet=2015. May be repeated.
    landings
        A table of the weight landed in each period, which adds a VPA to the report.
    resamples
        Bootstrap resamples for ELEFAN.
    """
    from lfbayes.runtime.progress import one_bar, stage
    from lfbayes.workflows.plan import Request, plan_for

    files = [file, *other_gears]
    if len(reading.together(files)) > 1:
        raise InputError(
            f"assess takes one file, but was also given {', '.join(other_gears)}. "
            "If each file is a gear, add --gears file."
        )
    with naming(*files):
        check_folder(out / RANKING if reading.by else out)
        biology_of = biology.by_group(reading)
        shared: dict[str, Any] = {
            "model": model.build(reading),
            **sources.read(reading),
            "landings": None if landings is None else _read_landings(landings, reading),
            "catches": None if catches is None else _read_catches(catches, reading),
            "selection_changes": _changes(selection_change),
            "fast": fast,
            "sampler": sampler,
            "target_spr": target_spr,
            "limit_spr": limit_spr,
            "resamples": resamples,
            "catch_range": length_range(catch_range),
            "pooling": pooling,
            "seed": model.seed,
        }
        Request(**shared, **({} if biology.life_history else biology.arguments()))
    taken: set[str] = set()
    folders: dict[str | None, Path] = {}
    rows: list[dict[str, Any]] = []

    def checked_folder(data: "lfbayes.LengthFrequencies") -> Path:
        if data.group not in folders:
            folders[data.group] = out / safe_name(data.group or "", taken) if reading.by else out
        check_folder(folders[data.group])
        return folders[data.group]

    def check(data: "lfbayes.LengthFrequencies") -> None:
        checked_folder(data)
        plan_for(data, Request(**shared, **biology_of(data)))

    def failed(group: str | None, error: InputError) -> None:
        if group is not None:
            rank(group, None, str(error))

    def rank(group: str, folder: str | None, outcome: "lfbayes.Assessment | str") -> None:
        from lfbayes.report.ranking import ranking_row

        rows.append(ranking_row(group, folder, outcome))

    def job(data: "lfbayes.LengthFrequencies") -> "lfbayes.Assessment":
        checked_folder(data)
        with one_bar(show=True), _loading_matplotlib():
            result = lfbayes.assess(data, **shared, **biology_of(data))
            if full and (json or verbose):  # these print every part, or every note
                with stage("Working out the cross-checks"):
                    return result.with_all_parts()
        return result

    def write(result: "lfbayes.Assessment", data: "lfbayes.LengthFrequencies") -> None:
        folder = folders[data.group]
        with one_bar(show=full), stage("Writing the report"):
            page = lfbayes.write_report(result, folder, full=full)
        tell(f"Wrote {page}")
        if reading.by:
            rank(data.group or "", folder.name, result)

    with hardware.use():
        if reading.by:
            _check_each_group(files, reading, check)
        status = each_data_set(
            files, reading, job, json, verbose=verbose, on_error=failed, keep=write
        )
    if any(row["folder"] for row in rows):
        from lfbayes.report.ranking import write_ranking

        tell(f"Wrote {write_ranking(rows, out / RANKING)}")
    return status


@contextmanager
def _loading_matplotlib() -> Iterator[None]:
    """Import it during this block, since a fit leaves Python idle while compiled code runs."""
    with ThreadPoolExecutor(1) as background:
        background.submit(import_module, "matplotlib.figure")
        yield


def _read_landings(file: str, reading: DataOptions) -> "Landings":
    return read_file(file, reading.other("landings", lfbayes.vpa.read_landings, rows=True))


def _read_catches(file: str, reading: DataOptions) -> "lfbayes.CatchHistory":
    if reading.by:
        raise InputError("--catches belongs to one stock. Use --where, not --by.")
    return read_file(file, reading.other("catches", lfbayes.read_catches, rows=True))


def _changes(texts: Sequence[str]) -> int | dict[str, int]:
    def year(text: str) -> int:
        if not text.strip().isdecimal():
            raise InputError(f"--selection-change needs a year, as gillnet=2015, not {text!r}.")
        return int(text)

    if len(texts) == 1 and "=" not in texts[0]:
        return year(texts[0])
    return {gear: year(one) for gear, one in assignments("--selection-change", texts).items()}


def _check_each_group(
    files: Sequence[str], reading: DataOptions, check: "Callable[[lfbayes.LengthFrequencies], None]"
) -> None:
    """Say which groups will be refused, before the long work on the others begins."""
    try:
        groups = reading.read(*files)
    except InputError:
        return  # the run itself says so at once
    refused = {}
    for group, make_data in groups.items():
        try:
            check(make_data())
        except InputError as error:
            refused[group] = error
    if len(refused) < len(groups):
        for group, reason in refused.items():
            tell(f"{', '.join(files)} ({group}) will be left out: {reason}")
