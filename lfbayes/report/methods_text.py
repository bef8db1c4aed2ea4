"""The assessment's methods paragraph and references, which name only what was run."""

import lfbayes
from lfbayes.parameters.selections import MESHES, SELECTIONS
from lfbayes.report.document import Section
from lfbayes.report.gears import by_gear_and_year, samples_used
from lfbayes.results.fit import GIVEN, Fit
from lfbayes.results.glossary import percent
from lfbayes.workflows.result import Assessment

# By the words with which the text cites each.
REFERENCES = {
    "Alverson & Carney 1975": "J. Cons. int. Explor. Mer 36: 133-143",
    "Beverton & Holt 1957": "On the dynamics of exploited fish populations. HMSO, London",
    "Cope & Punt 2009": "Mar. Coast. Fish. 1: 169-186",
    "Fabens 1965": "Growth 29: 265-289",
    "Francis 1988": "N. Z. J. Mar. Freshw. Res. 22: 42-51",
    "Froese 2004": "Fish Fish. 5: 86-91",
    "Froese & Binohlan 2000": "J. Fish Biol. 56: 758-773",
    "Froese et al. 2018": "ICES J. Mar. Sci. 75: 2004-2015",
    "Gedamke & Hoenig 2006": "Trans. Am. Fish. Soc. 135: 476-487",
    "Hoenig 1983": "Fish. Bull. 82: 898-903",
    "Hoffman & Gelman 2014": "J. Mach. Learn. Res. 15: 1593-1623",
    "Hordyk et al. 2016": "Can. J. Fish. Aquat. Sci., doi:10.1139/cjfas-2015-0422",
    "Hordyk et al. 2019": "A comment on Froese et al. 2018",
    "ICES 2018": "Technical guidelines: reference points for stocks in categories 3 and 4",
    "Jones 1984": "FAO Fish. Tech. Pap. 256",
    "Medley 2025": "ICES J. Mar. Sci. 82: fsaf224",
    "Mohn 1999": "ICES J. Mar. Sci. 56: 473-488",
    "Neal 2011": "Handbook of Markov Chain Monte Carlo, pp. 113-162. CRC, Boca Raton",
    "Pauly 1980": "J. Cons. int. Explor. Mer 39: 175-192",
    "Pauly 1983": "Fishbyte 1(2): 9-13",
    "Pauly 1987": "ICLARM Conf. Proc. 13: 7-34",
    "Rudd & Thorson 2018": "Can. J. Fish. Aquat. Sci. 75: 1019-1035",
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
SERIES = {"effort": "fishing effort", "index": "an index of abundance"}
CROSS_CHECKS = {
    "catch_curve": "a length-converted catch curve (Pauly 1983)",
    "lbspr": "LB-SPR (Hordyk et al. 2016)",
    "lbb": "LBB (Froese et al. 2018; Hordyk et al. 2019)",
    "indicators": "length-based indicators (Froese 2004; Cope & Punt 2009; ICES 2018)",
    "mean_length_trend": "Z from the trend in mean length (Gedamke & Hoenig 2006)",
    "yield_per_recruit": "knife-edge yield per recruit (Beverton & Holt 1957)",
    "vpa": "a cohort analysis by length (Jones 1984)",
    "elefan": "ELEFAN I (Pauly 1987)",
}


def methods_section(assessment: Assessment) -> Section:
    """A paragraph that can go into a paper, and the works that it cites."""
    sentences = [
        f"The lengths were analysed with lfbayes {lfbayes.__version__}.",
        *_growth(assessment.fit),
        *_stock_model(assessment),
        *_gears(assessment.fishing),
        *_years(assessment.fishing),
        *_status(assessment),
    ]
    if checks := [words for name, words in CROSS_CHECKS.items() if name in assessment.parts]:
        sentences.append(f"Also run were: {', '.join(checks)}.")
        sentences += _samples_of_checks(assessment)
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
        return [origin]
    if fit.maximises_Rn:
        return [
            f"Growth was {curve}, that of highest ELEFAN I score (Pauly 1987), with intervals "
            "from a bootstrap of the fish measured (Schwamborn et al. 2019)."
        ]
    if "expected" not in fit.columns:  # only a likelihood predicts the counts
        return [f"Growth and its intervals came from the method {fit.method}."]
    engine = "a normal approximation at each optimum"
    if fit.settings.get("sampler") == "walkers":
        engine = "many short chains of Hamiltonian Monte Carlo (Neal 2011)"
    elif fit.settings.get("sampler") == "kernel":
        engine = "Markov chains of a kernel that the analyst chose"
    elif "r_hat_max" in fit.diagnostics:
        engine = "the No-U-Turn sampler (Hoffman & Gelman 2014)"
    sentences = [
        f"Growth was {curve}. It was estimated together with total mortality Z and selectivity, "
        f"by a Bayesian model that follows each cohort through the samples, using {engine}."
    ]
    if sources := fit.settings.get("sources"):
        cited = f" ({TAGGING[fit.settings['tagging']]})" if "tags" in sources else ""
        sentences.append(f"The {' and '.join(sources)} entered the same likelihood{cited}.")
    if by_gear_and_year(fit) and (
        known := [n for n in ("Linf", "K") if n in fit.settings["priors"]]
    ):
        sentences.append(f"What was known of {' and '.join(known)} entered the model as a prior.")
    sentences.append(
        "Support for growth was graded by the evidence for the samples in their true order, "
        "against that for reversed and shuffled orders."
    )
    if "structures" in fit.details:
        weights = fit.tables["structures"].groupby("structure", sort=False)["weight"].sum()
        listed = ", ".join(f"{name} {percent(weight)}" for name, weight in weights.items())
        origin = (
            "the taxon's (Thorson et al. 2017)"
            if "taxon" in fit.settings
            else "that of similar fishes (Then et al. 2015)"
        )
        sentences.append(
            f"The posterior averaged over structures ({listed}), and allowed for a discrepancy in "
            "Linf, K and Z whose size was measured on simulated stocks."
        )
        if not {"K", "phi_prime"} & fit.settings["priors"].keys():
            sentences.append(f"The prior of K was {origin}.")
    return sentences


def _stock_model(assessment: Assessment) -> list[str]:
    if "alternatives" not in assessment.details:
        return ["Z came from a catch curve for each resample."] * assessment.fit.maximises_Rn
    sentences = [
        "Fishing mortality and selectivity came from an age-structured model of two sexes with "
        "varying year classes, fitted to each year's lengths by a normal approximation. Growth and "
        "M entered it as priors, which the lengths updated."
    ]
    table = assessment.tables["alternatives"]
    unstated = {"gear": "flat and domed gears", "males": "equal and smaller males"}
    if averaged := [words for name, words in unstated.items() if table[name].nunique() > 1]:
        sentences.append(f"It averaged over {', and over '.join(averaged)}, by their evidence.")
    if "history" in assessment.details:
        sentences.append(
            f"F was solved from the catches since {assessment.details['history']['year'][0]}, and "
            "recruitment followed a stock-recruit curve (Beverton & Holt 1957)."
        )
    return sentences


def _gears(fit: Fit) -> list[str]:
    if not by_gear_and_year(fit):
        return []
    if "gears" not in fit.details:
        stated = fit.settings["selection"]
        return [f"The form of selectivity was {_form(stated)}."] if stated else []
    gears = fit.tables["gears"]
    forms = "; ".join(f"{row.gear}: {_form(row.selection)}" for row in gears.itertuples())
    sentences = [f"Each gear had its own selectivity ({forms})."]
    earlier = fit.settings.get("earlier_gears", ())
    fishing = gears[gears["F_high"] > 0]
    if "history" in fit.details:
        sentences.append("Each gear took its own catch, where that was known.")
    elif len(fishing) > 1 and fishing["share_given"].notna().all():
        sentences.append(
            "F was divided among the gears by their shares of the catch in numbers (Medley 2025)."
        )
    elif len(fishing) > 1:
        sentences.append("With no catch shares, only the lengths divided F among the gears.")
    if surveys := [one for one in gears["gear"].drop(fishing.index) if one not in earlier]:
        sentences.append(f"A survey ({', '.join(surveys)}) had no F.")
    return sentences


def _form(selection: str) -> str:
    if selection.startswith(f"{MESHES}:"):
        return f"normal, for meshes of {', '.join(selection.split(':')[1:])}"
    return (
        selection.replace("_", " ") if selection in (*SELECTIONS, "unstated") else "the user's own"
    )


def _years(fit: Fit) -> list[str]:
    if "years" not in fit.details:
        return []
    sentences = []
    if "history" not in fit.details:
        sentences.append(
            "The logarithm of F followed a random walk from year to year, year classes varied, and "
            "each cohort met the mortality of the years that it lived through, much as in LIME "
            "(Rudd & Thorson 2018)."
        )
    if series := [words for name, words in SERIES.items() if fit.settings.get(name)]:
        sentences.append(f"The trend was also informed by {' and '.join(series)}.")
    if "retrospective" in fit.details:
        sentences.append("The fit was repeated with the last years left out in turn (Mohn 1999).")
    return sentences


def _samples_of_checks(assessment: Assessment) -> list[str]:
    sentences = []
    if samples := samples_used(assessment, steady=False):
        sentences.append(f"Those that read lengths used {samples}, being made for a single gear.")
    if "years" in assessment.details:
        sentences.append(
            "Any catch curves, LB-SPR and LBB assume a steady state, and so used only the last "
            "twelve months."
        )
    return sentences


def _split_of_z(fit: Fit) -> list[str]:
    prior = "a lognormal prior on F/M with median 1 and log sd 1.1"
    if not by_gear_and_year(fit):
        return [f"Z was split into M and fishing mortality F, both positive, under {prior}."]
    sentences = ["M and fishing mortality F, both positive, were told apart within the model."]
    if "m_exponent" in fit.estimate:
        sentences.append("M was a power of length, and is stated at two thirds of Linf.")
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
        *_split_of_z(assessment.fishing),
        f"The length at maturity {maturity}.",
        "The spawning potential ratio (SPR) and yield were computed per recruit, by length, for "
        "every draw (Thompson & Bell 1934).",
    ]
