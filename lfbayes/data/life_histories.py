"""What is known of each species' life history, to be matched with its lengths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.data.names import group_key
from lfbayes.errors import InputError, listing
from lfbayes.frozen import freeze


@dataclass(frozen=True, eq=False, kw_only=True)
class LifeHistories(Mapping[str, Mapping[str, object]]):
    """Each group's values by name. A group is found whatever its case, accents and spacing.

    Attributes
    ----------
    groups : mapping
        The values of each group, as the table spells it.
    unit : "cm", "mm" or None
        Of ``linf`` and ``maturity``, if their headers say.
    source : str or None
        The file.
    notes : tuple of str
        What was understood, and what was not used.
    """

    groups: Mapping[str, Mapping[str, object]]
    unit: str | None = None
    source: str | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "groups", freeze(dict(self.groups)))

    def __getitem__(self, group: str) -> Mapping[str, object]:
        for name, values in self.groups.items():
            if isinstance(group, str) and group_key(name) == group_key(group):
                return values
        raise KeyError(group)

    def __iter__(self) -> Iterator[str]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def for_data(self, data: LengthFrequencies) -> Mapping[str, object]:
        """The values of a data set's group, which must have a row, in the data's own unit."""
        table = self.source or "the table of life histories"
        if data.group is None or data.group not in self:
            raise InputError(
                f"{table} has no row for {data.group!r}, only for: {listing(list(self), 20)}. "
                "Add one; its cells may be empty."
            )
        if self.unit and data.unit and self.unit != data.unit:
            raise InputError(
                f"{table} gives lengths in {self.unit}, but the fish were measured in "
                f"{data.unit}. Convert the table to {data.unit}."
            )
        return self[data.group]
