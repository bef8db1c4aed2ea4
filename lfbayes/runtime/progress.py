"""A progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

type Report = Callable[[float], object]


@contextmanager
def progress_bar(label: str, show: bool) -> Iterator[Report]:
    """Yield a function that takes each further share of the work done."""
    layout = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}<{remaining}"
    pause = 0.2 if sys.stderr.isatty() else 10  # seconds; a log needs few lines
    with tqdm(total=1.0, desc=label, disable=not show, bar_format=layout, mininterval=pause) as bar:
        yield lambda share: bar.update(min(share, 1 - bar.n))
        bar.update(1 - bar.n)
