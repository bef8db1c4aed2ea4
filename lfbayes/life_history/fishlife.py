"""From a taxon's name to a prior, by FishLife's fit of 2017 (Thorson et al.).

Its file is kept in the user's cache folder, since its licence does not allow it in this package.
"""

import hashlib
import re
import threading
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

import numpy as np
from platformdirs import user_cache_path

from lfbayes.arguments import either
from lfbayes.errors import InputError, listing
from lfbayes.files import PathLike, new_file, unwritable
from lfbayes.life_history.result import TRAITS, Rank, TaxonPrior
from lfbayes.parameters.keywords import require_flag

COMMIT = "54c42400ba3ab2694c7d5aa828b1d59695e6b5ed"
URL = f"https://raw.githubusercontent.com/James-Thorson-NOAA/FishLife/{COMMIT}/data/FishBase.rda"
SHA256 = "dc0922749d1050d6a1e1f962dd825591f02d1af550858d3c3c75d1e61699b946"
MOST_BYTES = 10_000_000  # the file has 3.8 MB
TIMEOUT = 30  # seconds of silence

_ONE_AT_A_TIME = threading.Lock()  # many stocks ask at once, each from its own thread

COLUMNS = {"Linf": "Loo", "K": "K", "M": "M", "Lm50": "Lm"}  # FishLife's names, all of logs
UNSTUDIED = "predictive"  # FishLife's word for a new member of a taxon
LEVELS = 5  # a species' row is named Class_Order_Family_Genus_species
WRONG_FILE = (
    "it is not FishLife's FishBase.rda, or it is damaged. Give data/FishBase.rda from "
    "github.com/James-Thorson-NOAA/FishLife"
)

# The mean and sd of ln(direct estimate / prediction) of M given Linf and K, on the stocks of Then
# et al. (2015). benchmarks/README.md has the table.
M_ERROR = {"species": (-0.02, 0.65), "genus": (-0.09, 0.71), "family": (-0.20, 0.80)}

MOST_MATCHES = 5
LEAST_LIKENESS = 0.7  # of a near match, as difflib measures it


def cached_path() -> Path:
    """Where a download is kept."""
    return user_cache_path("lfbayes", appauthor=False) / "fishlife" / "FishBase.rda"


def how_to_download() -> str:
    """The request for a download, as this user types it."""
    return either(python="taxon_prior(name, download=True)", command="--fishlife download")


def how_to_name() -> str:
    """How this user names a copy of the file."""
    return either(python="taxon_prior(name, file=FILE)", command="--fishlife FILE")


def earlier_download() -> Path:
    """The file that was downloaded before. This never uses the network."""
    path = cached_path()
    if not path.is_file():
        raise InputError(
            "a prior by taxon needs FishLife's file, whose licence keeps it out of lfbayes. Use "
            f"{how_to_download()} to fetch its 3.8 MB once, or name a copy of {URL} with "
            f"{how_to_name()}."
        )
    return path


def downloaded() -> Path:
    """The file, which is fetched unless a sound copy is there already."""
    path = cached_path()
    with _ONE_AT_A_TIME:
        try:
            if not (path.is_file() and _is_sound(path.read_bytes())):
                path.parent.mkdir(parents=True, exist_ok=True)
                with new_file(path, overwrite=True) as scratch:
                    scratch.write_bytes(_fetch())
        except OSError as error:
            raise unwritable(path, error) from error
    return path


def _fetch() -> bytes:
    advice = f"Try again, or save it with a browser and name it with {how_to_name()}."
    try:
        with urlopen(URL, timeout=TIMEOUT) as response:
            content: bytes = response.read(MOST_BYTES)
    except (OSError, HTTPException) as error:
        raise InputError(f"{URL} could not be downloaded ({error}). {advice}") from error
    if not _is_sound(content):
        raise InputError(f"what came from {URL} has the wrong checksum, and was not kept. {advice}")
    return content


def _is_sound(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256


def search_key(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def read_fishlife(path: Path) -> Mapping[str, TaxonPrior]:
    """FishLife's prediction for one stock of each taxon, by its `search_key`."""
    from lfbayes.readers.files.sources import file_content  # the readers import pandas
    from lfbayes.readers.files.workbooks import guarded

    try:
        content = file_content(path)
        with _ONE_AT_A_TIME:
            return guarded(_parse, f"{WRONG_FILE}, or use {how_to_download()}.", content)
    except InputError as error:
        raise InputError(f"FishLife's file cannot be read from {path}: {error}") from None


@lru_cache(maxsize=2)  # parsing takes seconds
def _parse(content: bytes) -> Mapping[str, TaxonPrior]:
    from lfbayes.readers.files import rfiles

    (fit,) = rfiles.parse(rfiles.unpacked(content)).values()
    columns = list(fit["Y_ij"].columns)
    wanted = [columns.index(COLUMNS[trait]) for trait in TRAITS]
    means = np.asarray_chkfinite(fit["beta_gv"], float)[:, wanted]
    covariances = np.asarray_chkfinite(fit["Cov_gvv"], float)[:, wanted][:, :, wanted]
    among_stocks = np.asarray_chkfinite(fit["obsCov_jj"], float)[np.ix_(wanted, wanted)]
    taxa = {}
    rows = zip(fit["ParentChild_gz"]["ChildName"], means, covariances + among_stocks, strict=True)
    for lineage, mean, covariance in rows:
        if found := _name_and_rank(lineage):
            name, rank = found
            prior = TaxonPrior(name=name, rank=rank, mean=mean, covariance=covariance)
            taxa[search_key(name)] = prior
    return taxa


def _name_and_rank(lineage: str) -> tuple[str, Rank] | None:
    """None for a shorter lineage, whose row is the mean of many species and far too certain."""
    levels = lineage.split("_")
    if len(levels) != LEVELS:
        return None
    family, genus, species = levels[-3:]
    if species != UNSTUDIED:
        return f"{genus} {species}", "species"
    if genus != UNSTUDIED:
        return genus, "genus"
    return None if family == UNSTUDIED else (family, "family")


def taxon_prior(name: str, file: PathLike | None = None, *, download: bool = False) -> TaxonPrior:
    """One joint prior for a stock's Linf, K, M and length at maturity, from its taxon's name.

    It is the prediction of FishLife (Thorson et al. 2017) for the species, or for an unstudied
    species of the genus or family, plus the scatter of single studies about a species' mean.
    M given Linf and K has the bias and error that were measured on the direct estimates of
    Then et al. (2015). FishLife covers fishes only.

    Parameters
    ----------
    name
        The scientific name of a species, genus or family, in any letter case or spacing.
    file
        FishLife's ``data/FishBase.rda``. By default, an earlier download.
    download
        Fetch that file from GitHub into the user's cache folder, unless it is there already.
        Nothing else uses the network.

    Returns
    -------
    TaxonPrior
        The prior, with lengths in cm and rates per year.
    """
    if not isinstance(name, str) or not search_key(name):
        raise InputError(f"the taxon must be a name such as 'Gadus morhua', not {name!r}.")
    require_flag(download=download)
    if file is not None and download:
        raise InputError("FishLife's file was both named and asked to be downloaded. Choose one.")
    if file is None:
        file = downloaded() if download else earlier_download()
    taxa = read_fishlife(Path(file))
    if search_key(name) not in taxa:
        raise InputError(_unknown_name(name, taxa))
    return _with_measured_error(taxa[search_key(name)])


def _with_measured_error(claimed: TaxonPrior) -> TaxonPrior:
    """An independent error is added to ln M, which leaves its slopes and the other traits alone."""
    bias, sd = M_ERROR[claimed.rank]
    m = TRAITS.index("M")
    mean = claimed.mean.copy()
    mean[m] += bias
    covariance = claimed.covariance.copy()
    covariance[m, m] += max(sd**2 - claimed.regression("M", ("Linf", "K")).sd ** 2, 0)
    return replace(claimed, mean=mean, covariance=covariance)


def _unknown_name(name: str, taxa: Mapping[str, TaxonPrior]) -> str:
    keys = get_close_matches(search_key(name), taxa, MOST_MATCHES, LEAST_LIKENESS)
    text = f"FishLife has no species, genus or family {name!r}."
    if keys:
        text += f" Near matches: {listing([taxa[key].name for key in keys])}."
    genus = taxa.get(search_key(re.split(r"[\s_.]+", name.strip())[0]))
    if genus is not None and genus.rank == "genus":
        return f"{text} For a species that it lacks, give the genus: {genus.name!r}."
    return f"{text} Give a fish's scientific name as FishBase had it in 2017, or else its family."
