"""``lfbayes assess``."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import lfbayes
from lfbayes.cli.model_options import HardwareOptions, ModelOptions, SamplerOptions, SourceOptions
from lfbayes.cli.options import (
    CatchCurveOptions,
    DataOptions,
    File,
    Flag,
    LengthWeight,
    Name,
    NamedRanges,
    Panel,
    Parsed,
    Range,
    Repeated,
    assignments,
    keywords,
    numbers,
    option_group,
)
from lfbayes.cli.running import Printing, attempt, data_sets, naming, read_file, tell
from lfbayes.errors import InputError
from lfbayes.report.folder import check_folder, safe_name

RANKING = "_ranking"  # no group's folder begins with an underscore
RENAMED = {"m_formula": "formula", "m_input": "m_inputs", "selection_change": "selection_changes"}


def _one_length(option: str, text: str) -> float:
    """Two lengths would look like a 95% range, as they are in the other options."""
    if isinstance(lengths := numbers(option, text, example="22"), tuple):
        raise InputError(
            f"{option} takes one length, not {text}. If those are L50 and L95, write --maturity "
            f"{min(lengths):g} --maturity-95 {max(lengths):g}. For a range of L50, give its middle."
        )
    return lengths


def _years(option: str, texts: Sequence[str]) -> int | dict[str, int]:
    def year(text: str) -> int:
        if not text.strip().isdecimal():
            raise InputError(f"{option} needs a year, as gillnet=2015, not {text!r}.")
        return int(text)

    if len(texts) == 1 and "=" not in texts[0]:
        return year(texts[0])
    return {gear: year(one) for gear, one in assignments(option, texts).items()}


Length = Annotated[str | None, Parameter(metavar="LENGTH"), Parsed(_one_length)]


@option_group()
class AssessOptions:
    m: Range = None
    """Natural mortality M per year: a value, or a 95% range such as 0.6:0.9. Without it, a formula
    guesses M, and there is often no verdict."""
    maturity: Length = None
    """The length at which half of the fish are mature. Without it, it is guessed from Linf."""
    linf: Range = None
    """If you know growth from elsewhere, its Linf. With --k, one sample with no date is enough."""
    k: Range = None
    """If you know growth from elsewhere, its K per year."""
    catches: File = None
    """A table of the total catch in weight by year, and by gear if known. It adds the biomass, and
    advice in weight."""
    target_spr: Annotated[float, Panel.GOALS] = 0.4
    """The share of natural spawning (SPR) that the advice aims for."""
    limit_spr: Annotated[float, Panel.GOALS] = 0.3
    """The share below which the stock is called fished too hard."""
    longevity: Annotated[Range, Panel.MORTALITY] = None
    """The greatest age in years. It predicts M better than growth does."""
    m_over_k: Annotated[Range, Panel.MORTALITY] = None
    """M divided by K."""
    temperature: Annotated[float | None, Panel.MORTALITY] = None
    """The mean water temperature in Celsius, for Pauly's formula."""
    m_formula: Annotated[Name, Panel.MORTALITY] = None
    """The formula for M: pauly, pauly_weight, then_age, then_growth, hoenig, hoenig_fish,
    alverson_carney, rikhter_efanov, roff, gislason, lorenzen, peterson_wroblewski or
    gunderson_dygert."""
    m_input: Annotated[NamedRanges, Panel.MORTALITY] = ()
    """A further input of that formula, as age_mature=2. May be repeated."""
    maturity_95: Annotated[Length, Panel.STOCK] = None
    """The length at which 95% of the fish are mature. By default, 1.15 times --maturity."""
    weight: Annotated[LengthWeight, Panel.STOCK] = None
    """The a and b of weight = a length^b in grams, as 0.01:3. By default b is 3."""
    males: Annotated[NamedRanges, Panel.STOCK] = ()
    """The males' own Linf, K or M, as Linf=36 or Linf=34:38. May be repeated. Then --linf, --k,
    --m and --maturity are those of the females."""
    life_history: Annotated[File, Panel.STOCK] = None
    """With --by, a table that gives each group its own M, maturity, growth and so on."""
    landings: Annotated[File, Panel.STOCK] = None
    """A table of the weight landed in each sampled period. It adds a VPA by length."""
    selection_change: Annotated[
        Repeated, Parameter(metavar="YEAR"), Parsed(_years), Panel.FISHERY
    ] = ()
    """The year from which a gear takes other sizes, as 2015 or gillnet=2015. May be repeated."""
    resamples: Annotated[int, Panel.ELEFAN] = 100
    """How many times the fish are resampled for ELEFAN's intervals."""
    fast: Annotated[Flag, Panel.RUNNING] = False
    """Save time by approximating the intervals."""

    def arguments(self, reading: DataOptions) -> dict[str, Any]:
        """The keywords of `lfbayes.assess` that these give for every group."""
        given = {RENAMED.get(name, name): value for name, value in keywords(self).items()}
        given.pop("life_history", None)
        if "maturity_95" in given:
            if "maturity" not in given:
                raise InputError("--maturity-95 needs --maturity, the length at 50%. Add it.")
            given["maturity"] = given["maturity"], given.pop("maturity_95")
        if self.landings is not None:
            read = reading.other("landings", lfbayes.vpa.read_landings, rows=True)
            given["landings"] = read_file(self.landings, read)
        if self.catches is not None:
            if reading.by:
                raise InputError("--catches belongs to one stock. Use --where, not --by.")
            read_catches = reading.other("catches", lfbayes.read_catches, rows=True)
            given["catches"] = read_file(self.catches, read_catches)
        return given

    def by_group(
        self, reading: DataOptions, sources: SourceOptions
    ) -> "Callable[[lfbayes.LengthFrequencies], dict[str, Any]]":
        """A function that gives the keywords of a group's own row, which override the others."""
        if self.life_history is None:
            return lambda _: {}
        if not reading.by:
            raise InputError("--life-history has a row for each group. Add --by, as --by species.")
        read = reading.other("life-history", lfbayes.read_life_histories)
        table = read_file(self.life_history, read, key=reading.by)

        def own(data: "lfbayes.LengthFrequencies") -> dict[str, Any]:
            row: dict[str, Any] = dict(table.for_data(data))
            if "taxon" in row:
                row["taxon"] = sources.prior(row["taxon"])
            return dict.fromkeys(self._overridden(row)) | row

        return own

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
    out: Annotated[Path, Parameter(metavar="FOLDER"), Panel.MAIN],
    full: Annotated[Flag, Panel.OUTPUT] = False,
    options: AssessOptions = AssessOptions(),
    reading: DataOptions = DataOptions(),
    printing: Printing = Printing(),
    sources: SourceOptions = SourceOptions(),
    model: ModelOptions = ModelOptions(),
    catch_curves: CatchCurveOptions = CatchCurveOptions(),
    sampling: SamplerOptions = SamplerOptions(),
    hardware: HardwareOptions = HardwareOptions(),
) -> int:
    """Estimate growth, mortality and stock status, and write a report with advice.

    Parameters
    ----------
    file
        A text file or workbook of lengths: single fish, or counts by length class.
    other_gears
        With --gears file, the files of the other gears.
    out
        Where to write report.html, with its tables and figures. An earlier report there is kept.
        With --by, each group gets a folder inside, and a page in _ranking ranks them by risk.
    full
        Add the slower cross-checks and every figure to the report, with each figure also as PDF.
    """
    from lfbayes.runtime.progress import one_bar, stage
    from lfbayes.workflows.plan import plan_for
    from lfbayes.workflows.request import Request

    files = [file, *other_gears]
    if len(reading.together(files)) > 1:
        raise InputError(
            f"assess takes one file, but was also given {', '.join(other_gears)}. "
            "Write a range with a colon, as 0.6:0.9. If each file is a gear, add --gears file."
        )
    with naming(*files):
        check_folder(out / RANKING if reading.by else out)
        own = options.by_group(reading, sources)
        shared = options.arguments(reading) | keywords(catch_curves) | keywords(sampling)
        shared |= {"model": model.build(reading), "seed": model.seed, **sources.read(reading)}
        if sources.taxon or options.life_history is None:
            shared["taxon"] = sources.prior(sources.taxon)
        if options.life_history is None:  # so that a fault is told once, and not for each group
            Request(**shared)
    reports = _Reports(out, by_group=bool(reading.by))

    def check(data: "lfbayes.LengthFrequencies") -> None:
        reports.folder_of(data.group)
        plan_for(data, Request(**shared | own(data)))

    def job(data: "lfbayes.LengthFrequencies") -> "lfbayes.Assessment":
        reports.folder_of(data.group)
        with one_bar(show=True), ThreadPoolExecutor(1) as background:
            background.submit(import_module, "lfbayes.report.writing")  # a fit leaves Python idle
            if full or len(data.counts) > 1:
                background.submit(import_module, "matplotlib.figure")
            result = lfbayes.assess(data, **shared | own(data))
            if full and (printing.json or printing.verbose):  # these print every part or note
                with stage("Working out the cross-checks"):
                    return result.with_all_parts()
        return result

    def write(result: "lfbayes.Assessment") -> None:
        group = result.fit.frequencies.group if reading.by else None
        with one_bar(show=full), stage("Writing the report"):
            page = lfbayes.write_report(result, reports.folder_of(group), full=full)
        tell(f"Wrote {page}")
        reports.rank(group, result)

    with hardware.use():
        if reading.by:
            _check_each_group(files, reading, check)
        status = printing.each(files, reading, job, keep=write, on_error=reports.rank)
    reports.write_ranking()
    return status


class _Reports:
    """Where each group's report goes, and the page that ranks the groups."""

    def __init__(self, out: Path, by_group: bool) -> None:
        self._out = out
        self._by_group = by_group
        self._names: dict[str | None, str] = {}
        self._taken: set[str] = set()
        self._rows: list[dict[str, Any]] = []

    def folder_of(self, group: str | None) -> Path:
        if group not in self._names:
            self._names[group] = safe_name(group or "", self._taken) if self._by_group else ""
        check_folder(self._out / self._names[group])
        return self._out / self._names[group]

    def rank(self, group: str | None, outcome: "lfbayes.Assessment | InputError") -> None:
        if group is not None:
            from lfbayes.report.ranking import ranking_row

            if isinstance(outcome, InputError):
                self._rows.append(ranking_row(group, None, str(outcome)))
            else:
                self._rows.append(ranking_row(group, self._names[group], outcome))

    def write_ranking(self) -> None:
        if any(row["folder"] for row in self._rows):
            from lfbayes.report.ranking import write_ranking

            tell(f"Wrote {write_ranking(self._rows, self._out / RANKING)}")


def _check_each_group(
    files: Sequence[str], reading: DataOptions, check: Callable[..., None]
) -> None:
    """Say which groups will be refused, before the long work on the others begins."""
    faults = {
        str(one): one.data if isinstance(one.data, InputError) else attempt(check, one.data)
        for one in data_sets(files, reading)
    }
    if None in faults.values():  # or else the run itself says so at once
        for name, fault in faults.items():
            if fault is not None:
                tell(f"{name} will be left out: {fault}")
