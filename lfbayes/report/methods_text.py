"""The assessment's methods paragraph and references, which name only what was run."""

import lfbayes
from lfbayes.report.document import Section
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.posterior import Posterior
from lfbayes.workflows.result import Assessment

# By the words with which the text cites each.
REFERENCES = {
    "Alverson & Carney 1975": "J. Cons. int. Explor. Mer 36: 133-143",
    "Beverton & Holt 1957": "On the dynamics of exploited fish populations. HMSO, London",
    "Cope & Punt 2009": "Mar. Coast. Fish. 1: 169-186",
    "Fabens 1965": "Growth 29: 265-289",
    "Francis 1988": "N. Z. J. Mar. Freshw. Res. 22: 43-51",
    "Froese 2004": "Fish Fish. 5: 86-91",
    "Froese & Binohlan 2000": "J. Fish Biol. 56: 758-773",
    "Froese et al. 2018": "ICES J. Mar. Sci. 75: 2004-2015",
    "Hoenig 1983": "Fish. Bull. 82: 898-903",
    "Hoffman & Gelman 2014": "J. Mach. Learn. Res. 15: 1593-1623",
    "Hordyk et al. 2016": "Can. J. Fish. Aquat. Sci. 73: 1787-1799",
    "Hordyk et al. 2019": "ICES J. Mar. Sci. 76: 457-460",
    "ICES 2018": "Technical guidelines: reference points for stocks in categories 3 and 4",
    "Jones 1984": "FAO Fish. Tech. Pap. 256",
    "Pauly 1980": "J. Cons. int. Explor. Mer 39: 175-192",
    "Pauly 1983": "Fishbyte 1(2): 9-13",
    "Pauly 1987": "ICLARM Conf. Proc. 13: 7-34",
    "Schwamborn et al. 2019": "Ecol. Model. 393: 37-51",
    "Somers 1988": "Fishbyte 6(1): 8-11",
    "Then et al. 2015": "ICES J. Mar. Sci. 72: 82-92",
    "Thompson & Bell 1934": "Rep. Int. Fish. Comm. 8",
    "Thorson et al. 2017": "Ecol. Appl. 27: 2262-2276",
}
CURVES = {
    "vbgf": "a von Bertalanffy curve",
    "generalized": "a generalized von Bertalanffy curve",
    "resting": "a von Bertalanffy curve with a yearly rest",
    "gompertz": "a Gompertz curve",
    "richards": "a Richards curve",
}
TAGGING = {"grotag": "Francis 1988", "fabens": "Fabens 1965"}
CROSS_CHECKS = {
    "catch_curve": "a length-converted catch curve (Pauly 1983)",
    "lbspr": "LB-SPR (Hordyk et al. 2016)",
    "lbb": "LBB (Froese et al. 2018; Hordyk et al. 2019)",
    "indicators": "length-based indicators (Froese 2004; Cope & Punt 2009; ICES 2018)",
    "yield_per_recruit": "knife-edge yield per recruit (Beverton & Holt 1957)",
    "vpa": "a cohort analysis by length (Jones 1984)",
    "elefan": "ELEFAN I (Pauly 1987)",
}


def methods_section(assessment: Assessment) -> Section:
    """A paragraph that can go into a paper, and the works that it cites."""
    sentences = [
        f"The lengths were analysed with lfbayes {lfbayes.__version__}.",
        *_growth(assessment.fit),
        *_status(assessment),
    ]
    if checks := [words for name, words in CROSS_CHECKS.items() if name in assessment.parts]:
        sentences.append(f"Also run were: {', '.join(checks)}.")
    text = " ".join(sentences)
    cited = [f"{work}. {place}." for work, place in REFERENCES.items() if work in text]
    return Section("Methods and references", [text], points=cited, style="references")


def _growth(fit: Fit) -> list[str]:
    curve = CURVES.get(fit.curve or "", "a curve of the user's own")
    if fit.estimate.get("C") and fit.curve != "resting":
        curve += ", seasonal (Somers 1988)"
    if fit.method == GIVEN:
        origin = "Linf and K were given, not estimated."
        if any(warning.code == "growth_from_taxon" for warning in fit.warnings):
            origin = "Growth, where not given, came from the taxon (Thorson et al. 2017)."
        return [
            origin,
            "For each draw of growth, total mortality Z and logistic selectivity came from a "
            "steady state fitted to the pooled lengths (Hordyk et al. 2016), and Z was widened by "
            "that model's error on simulated stocks.",
        ]
    if fit.maximises_Rn:
        return [
            f"Growth was {curve}, that of highest ELEFAN I score (Pauly 1987), with intervals "
            "from a bootstrap of the fish measured (Schwamborn et al. 2019). Z came from a catch "
            "curve for each resample."
        ]
    if "expected" not in fit.columns:  # only a likelihood predicts the counts
        return [f"Growth and its intervals came from the method {fit.method}."]
    engine = "a normal approximation at each optimum"
    if isinstance(fit, Posterior):
        engine = "the No-U-Turn sampler (Hoffman & Gelman 2014)"
    sentences = [
        f"Growth ({curve}), total mortality Z and selectivity were estimated together, by a "
        f"Bayesian model that follows each cohort through the samples, using {engine}."
    ]
    if sources := fit.settings.get("sources"):
        cited = f" ({TAGGING[fit.settings['tagging']]})" if "tags" in sources else ""
        sentences.append(f"The {' and '.join(sources)} entered the same likelihood{cited}.")
    sentences.append(
        "Support for growth was graded by the evidence for the samples in their true order, "
        "against that for reversed and shuffled orders."
    )
    settings = fit.settings
    if "likelihood" in settings and settings.get("model_error", True) and "blocks" not in settings:
        sentences.append(
            "The intervals of Linf, K and Z were widened by the model's error on simulated stocks."
        )
    return sentences


def _status(assessment: Assessment) -> list[str]:
    status = assessment.parts.get("status")
    if status is None:
        return []
    codes = {warning.code for warning in status.warnings}
    settings = assessment.settings
    m = "was given"
    if "empirical_m" in codes:
        m = f"came from an empirical formula ({settings['M']}), with its error and without its bias"
    elif str(settings["M"]).startswith("FishLife"):
        m = f"came from the life history of {settings['taxon']} (Thorson et al. 2017)"
    maturity = "was given"
    if "maturity_assumed" in codes:
        maturity = "was predicted from Linf (Froese & Binohlan 2000)"
    elif settings.get("maturity") is None:
        maturity = f"came from the life history of {settings['taxon']} (Thorson et al. 2017)"
    return [
        f"Natural mortality M {m}.",
        "Z was split into M and fishing mortality F, both positive, under a lognormal prior on F/M "
        "with median 1 and log sd 1.1.",
        f"The length at maturity {maturity}.",
        "The spawning potential ratio (SPR) and yield were computed per recruit, by length, for "
        "every draw (Thompson & Bell 1934).",
    ]
