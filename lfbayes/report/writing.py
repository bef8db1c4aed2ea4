"""The one call that writes any result's report."""

from pathlib import Path

from lfbayes.backcalculation.result import BackCalculation
from lfbayes.errors import InputError
from lfbayes.files import PathLike
from lfbayes.report.assessment import write_assessment
from lfbayes.report.backcalculation import write_back_calculation
from lfbayes.report.classic import write_classic
from lfbayes.report.studies import write_comparison, write_study
from lfbayes.report.vpa import write_cpue, write_vpa
from lfbayes.results.result import Result
from lfbayes.studies.result import MethodComparison, Study
from lfbayes.vpa.result import VPA, StandardisedCPUE
from lfbayes.workflows.result import Assessment


def write_report(result: Result, folder: PathLike) -> Path:
    """Write ``report.html``, ``summary.json``, and the tables and figures as files.

    Parameters
    ----------
    result
        An assessment, a VPA, a back-calculation, a comparison or a study; or a fit or any other
        result, which gets a short page of its estimates and figures.
    folder
        It must be new, empty, or hold an earlier report, which then moves to ``earlier/``.

    Returns
    -------
    Path
        That of the page.

    Examples
    --------
    >>> result = lfbayes.powell_wetherall(lfbayes.example("bream"))
    >>> lfbayes.write_report(result, "wetherall").name
    'report.html'
    """
    if isinstance(result, Assessment):
        return write_assessment(result, folder)
    if isinstance(result, VPA):
        return write_vpa(result, folder)
    if isinstance(result, BackCalculation):
        return write_back_calculation(result, folder)
    if isinstance(result, MethodComparison):
        return write_comparison(result, folder)
    if isinstance(result, Study):
        return write_study(result, folder)
    if isinstance(result, StandardisedCPUE):
        return write_cpue(result, folder)
    if isinstance(result, Result):
        return write_classic(result, folder)
    raise InputError("only a result has a report. Pass one from assess, fit or the like.")
