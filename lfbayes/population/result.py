"""A fit of the stock model."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from lfbayes.arrays import AnyArray, Numbers
from lfbayes.population.kernels import Biology, State
from lfbayes.results.fit import Fit


class Ending(NamedTuple):
    """Draws of a stock at the end of its last year. Each field has a leading axis of draws."""

    biology: Biology
    curve: Annotated[AnyArray, "draws lengths"]  # of all gears together, as they fish today
    state: State
    eggs: AnyArray  # that its females carry
    size: AnyArray  # the weight of catch, in the user's unit, that is 1 in the model
    deviation: Numbers  # of the last year class


class Outlook(NamedTuple):
    """What a projection starts from."""

    ending: Ending
    periods: int
    recruitment_sd: float
    year: int
    catch: float  # today's
    usual_catch: float  # the same, unless the fishery has all but closed
    unit: str | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StockFit(Fit):
    """F by gear and year from the stock model, with the growth and M that go with it.

    ``table`` has the observed and expected fish of each gear, year and class.
    ``tables["alternatives"]`` has the weight and the SPR of each form of gear and of males. With
    catches, ``tables["history"]`` has each year's catch and relative biomass.
    """

    _outlook: Outlook | None = None  # only with catches; it is not saved
