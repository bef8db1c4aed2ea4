"""The columns that the user has named, and the options that would name others."""

from collections.abc import Collection, Mapping, Sequence

from lfbayes.arguments import argument, on_command_line, whole
from lfbayes.errors import InputError
from lfbayes.readers.cells.vocabulary import folded
from lfbayes.readers.columns.column import Column, titles
from lfbayes.readers.files.grid import NoTableError, shown

NONE = "none"  # no column has this role
ALL = "all"  # every column of numbers has it
# Any table may have these. Each must hold one value in the rows that are read together.
MIXTURES = ("species", "unit", "measure")


class Named:
    """Headers by role, out of the ``roles`` that one kind of table has.

    ``flags`` are the roles that also have an option of their own, such as ``count_column``.
    """

    def __init__(
        self, given: Mapping[str, str] | None, roles: Collection[str], flags: Collection[str] = ()
    ) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError("columns must map roles to headers, as {'length': 'TL'}.")
        known = {folded(role): role for role in (*roles, *MIXTURES)}
        self.flags = flags
        self.headers: dict[str, str] = {}
        for role, header in (given or {}).items():
            if folded(role) not in known:
                raise InputError(
                    f"a column of this table cannot be the {role!r}. "
                    f"{argument('columns', flag='column')} takes: {', '.join(known.values())}."
                )
            text = str(whole(header)).strip()
            if not text:
                raise InputError(f"no column is named for the {role}. Write {column_option(role)}.")
            self.headers[known[folded(role)]] = text

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def says(self, role: str, word: str) -> bool:
        """Whether the role was given as `NONE` or `ALL`."""
        return self.headers.get(role, "").casefold() == word

    @property
    def sought(self) -> dict[str, str]:
        """The headers by which the table is found."""
        return {
            role: header
            for role, header in self.headers.items()
            if header.casefold() not in (NONE, ALL)
        }

    def among(self, columns: Sequence[Column]) -> dict[str, Column] | None:
        """The column of each named role; None unless they are all there."""
        found: dict[str, Column] = {}
        for role, header in self.sought.items():
            matches = headed(columns, header)
            if not matches:
                return None
            if len(matches) > 1:
                raise InputError(
                    f"{len(matches)} columns are headed {header!r}. Give the number of one: "
                    f"{' or '.join(self.option(role, str(one.place)) for one in matches[:2])}."
                )
            for other, column in found.items():
                if column is matches[0] and self.headers[other].casefold() != header.casefold():
                    return None  # a number was met in a row of data
                if column is matches[0]:
                    raise InputError(f"{column.title} cannot be both the {other} and the {role}.")
            found[role] = matches[0]
        return found

    def not_found(self, columns: Sequence[Column]) -> NoTableError:
        """The error for named headers that no row has. ``columns`` are the likeliest row's."""
        lacking = [header for header in self.sought.values() if not headed(columns, header)]
        wanted = " and ".join(map(repr, lacking or self.sought.values()))
        return NoTableError(
            f"no header row has {wanted} over {'its values' if lacking else 'numbers'}. "
            f"Choose from: {titles(columns, 20)}."
        )

    def option(self, role: str, header: str = "HEADER") -> str:
        """The option that gives a role to a column."""
        if role in self.flags and on_command_line():
            return f"{argument(f'{role}_column', header)} (or {column_option(role, header)})"
        return column_option(role, header)

    def only(self, role: str, columns: Sequence[Column]) -> Column:
        """The one column that could have a role. Copies of it are no rivals."""
        first = columns[0]
        if any((column.codes != first.codes).any() for column in columns[1:]):
            twice = sum(column.name == first.name for column in columns) > 1
            option = self.option(role, str(first.place) if twice else first.header)
            tables = ""
            if twice:
                tables = f" If they are of different tables, choose one with {argument('cells')}."
            raise InputError(
                f"several columns could hold the {role.replace('_', ' ')}: {titles(columns)}. "
                f"Choose one, as with {option}.{tables}"
            )
        return first


def column_option(role: str, header: str = "HEADER") -> str:
    """The option that gives a role to a column, in any kind of table."""
    return argument("columns", {role: header}, flag="column")


def headed(columns: Sequence[Column], header: str) -> list[Column]:
    """The columns with this header, or else its like in case and accents, or else this number."""
    return (
        [one for one in columns if shown(one.name) == header]
        or [one for one in columns if shown(one.name).casefold() == header.casefold()]
        or [one for one in columns if folded(one.name) == folded(header) != ""]
        or [one for one in columns if str(one.place) == header]
    )
