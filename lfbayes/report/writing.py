"""The one call that writes any result's report."""

from pathlib import Path

from lfbayes.errors import InputError
from lfbayes.files import PathLike
from lfbayes.parameters.keywords import require_flag
from lfbayes.report.assessment import write_assessment
from lfbayes.report.classic import write_classic
from lfbayes.results.fit import Fit
from lfbayes.results.result import Result
from lfbayes.workflows.result import Assessment


def write_report(result: Result, folder: PathLike, *, full: bool = False) -> Path:
    """Write ``report.html``, ``summary.json``, and the tables and figures as files.

    Parameters
    ----------
    result
        An assessment, a VPA, a back-calculation, a comparison or a study; or a fit or any other
        result, which gets a short page of its estimates and figures.
    folder
        It must be new, empty, or hold an earlier report, which then moves to ``earlier/``.
    full
        For an assessment: compute every cross-check, draw every figure, write each as PDF too, and
        save the draws as a table and all of a posterior's groups for ArviZ. It takes several times
        as long. The reports of other results are always full.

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
    require_flag(full=full)
    if not isinstance(result, Result):
        raise InputError("only a result has a report. Pass one from assess, fit or the like.")
    if isinstance(result, Assessment):
        return write_assessment(result, folder, full=full)
    if isinstance(result, Fit):
        return write_classic(result, folder)
    from lfbayes.report.analyses import write_analysis  # only now, as it loads their subjects

    return write_analysis(result, folder)
