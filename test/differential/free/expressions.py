"""Typed expressions over the columns in scope.

Whatever the plan, an expression has one value and raises no error: numerics keep two decimals,
there are no floats, and a divisor is known not to be zero wherever the division can be reached.
Each list of choices begins with its simplest, which is what a failure shrinks towards.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Column(NamedTuple):
    """A column, or else a grouping expression, an aggregate or a window function."""

    sql: str
    type: str
    distinct: float = 5  # roughly how many values it has
    nonzero: bool = False
    plain: bool = True  # whether a subquery may refer to it


class Scope(NamedTuple):
    columns: list[Column]
    rows: float  # roughly how often an expression is computed
    # How many levels of queries an expression may have. At 0 it may still have an EXISTS without
    # FROM, and below 0 not even that.
    nesting: int = 0


# A "ticket" is the result of a volatile function. It is never shown, but it is unique, and equal to
# itself wherever it is read.
TYPES = ("int",) * 5 + ("text", "bool", "date", "num", "time")

CONSTANTS = {
    "int": ("1", "0", "2", "3", "5", "7", "40", "NULL::int"),
    "text": ("'k1'::text", "'k3'::text", "'K2'::text", "''::text", "NULL::text"),
    "bool": ("true::bool", "false::bool", "NULL::bool"),
    "date": ("date '2024-02-01'", "date '2024-03-15'", "NULL::date"),
    "num": ("numeric '1.50'", "numeric '0.00'", "numeric '7.25'"),
    "time": ("timestamptz '2024-02-01'", "timestamptz '2024-03-10 12:00'"),
    "array": ("'{1}'::int[]", "'{2,3}'::int[]", "'{}'::int[]"),
}
WORDS = {
    "n": ("2", "3", "5", "10"),
    "op": ("=", "<>", "<", "<=", ">", ">="),
    "unit": ("'month'", "'week'", "'quarter'"),
    "pattern": ("'k1%'", "'%2'", "'k_'"),
    "not": ("", "NOT "),
    "truth": ("TRUE", "FALSE", "UNKNOWN"),
}


def forms(*texts: str) -> list[list[str]]:
    """Splits each text at its holes, which come to stand at the odd places."""
    return [re.split(r"<([\w ]+)>", text) for text in texts]


# A hole names a type, a list of WORDS or a method. <T> is the type asked for, <any> a type that is
# drawn once for the form, and <again> repeats the first hole.
OF_ANY_TYPE = (
    "coalesce(<T>, <T>)",
    "CASE WHEN <bool> THEN <T> ELSE <T> END",
    "CASE WHEN <bool> THEN <T> END",
    "nullif(<T>, <T>)",
    "greatest(<T>, <T>)",
    "CASE WHEN <int column> < -999999999 THEN <unreached> ELSE <T> END",
    "CASE WHEN 0 = 0 THEN <T> ELSE <dropped> END",
    "<scalar>",
)
FORMS = {
    "int": forms(
        "(<int> / <n>)",
        "(<int> % <n>)",
        "(<int> + <int>)",
        "(<int> + <n>)",
        "(<int> - <int>)",
        "(<int> * <n>)",
        "(<int> + (1 + 1))",
        "abs(<int>)",
        "(- <int>)",
        "<int>::int8",
        "<bool>::int",
        "<num>::int",
        "length(<text>)",
        "extract(month FROM <date>)::int",
        "CASE <int> WHEN 1 THEN <int> WHEN 2 THEN <int> ELSE 0 END",
        "score(<int>::int)",
        "twice(<int>::int)",
        "volatile_copy(<int>::int)",
        *OF_ANY_TYPE,
    ),
    "bool": forms(
        *["(<int> <op> <int constant>)", "(NOT <bool>)"] * 3,
        *["(<any> <op> <any constant>)", "(<bool> OR <bool>)"] * 2,
        "(<any> <op> <any>)",
        "(<bool> AND <bool>)",
        "(<bool> = true)",
        "(<bool> <> true)",
        "(<bool> OR false)",
        "(<bool> IS <not><truth>)",
        "(<any> IS <not>NULL)",
        "(<any> IS <not>DISTINCT FROM <any>)",
        "(<any> <not>IN (<any constant>, <any constant>))",
        "(<int> <not>BETWEEN <n> AND <int>)",
        "((<int>, <any>) <op> (<int constant>, <any constant>))",
        "(<text> <not>LIKE <pattern>)",
        "(<array> && <array constant>)",
        "(<int> = ANY (<array>))",
        "(<int> = 0 OR 100 / <again> > 20)",
        "is_good(<int>::int)",
        "(<any> <not>IN <any values>)",
        "(<not><exists>)",
        "(<int> <op> <int scalar>)",
        "<invariant>",
        *OF_ANY_TYPE[:2],
    ),
    "text": forms(
        "lower(<text>)",
        "left(<text>, 2)",
        "(<text> || <text>)",
        "<int>::text",
        "<text>::varchar::text",
        "to_char(<date>, 'YYYY-MM')",
        "<sequence>",
        *OF_ANY_TYPE,
    ),
    "date": forms(*["<time>::date", "(<date> + (<int> % 50)::int)"] * 3, *OF_ANY_TYPE),
    "time": forms(
        *["date_trunc(<unit>, <date>)", "date_trunc(<unit>, <time>)"] * 3,
        "(<time> + interval '1 day')",
        *OF_ANY_TYPE,
    ),
    "num": forms(
        "(<num> + <num>)",
        "(<num> * <n>)",
        "round(<num> / <n>, 2)",
        "round(<int>::numeric, 2)",
        "round(100.0 * <int> / <divisor>, 2)",
        *OF_ANY_TYPE,
    ),
}
DIVISIONS = forms(
    "(100 / <divisor>)",
    "(100 % <divisor>)",
    "CASE WHEN <int column> < -999999999 THEN <unreached> ELSE <int> END",
    "CASE WHEN 0 = 0 THEN <int> ELSE <dropped> END",
    "CASE WHEN <int> <> 0 THEN 100 / <again> ELSE <int> END",
)

# Swarm testing: each statement favours a few of these, so that rare features come to meet.
FEATURES = ("subquery", "plain", "constant", "division", "no filter", "sets", "window", "with")


class Expressions:
    """Draws expressions. The methods for holes that hold a subquery are left to a subclass."""

    def __init__(self, draw: Callable[[], float]):
        self.draw = draw  # gives numbers from 0 up to 1, and is the only source of chance
        self.parameters: list[Column] = []
        self.branch = "taken"
        self.favoured = {feature for feature in FEATURES if self.chance(0.35)}

    def chance(self, share: float, feature: str = "") -> bool:
        return self.draw() >= (0.25 if feature and feature in self.favoured else 1 - share)

    def pick(self, choices: Sequence[T]) -> T:
        return choices[int(self.draw() * len(choices))]

    def constant(self, kind: str) -> str:
        for parameter in self.parameters:
            if parameter.type == kind and self.chance(0.3):
                return parameter.sql
        return self.pick(CONSTANTS[kind])

    def column(self, kind: str, scope: Scope) -> str:
        columns = [column for column in scope.columns if column.type == kind]
        return self.pick(columns).sql if columns else self.constant(kind)

    def some_type(self, scope: Scope) -> str:
        kind = self.pick(scope.columns).type if scope.columns else "int"
        return kind if kind in FORMS else "int"

    def expression(self, kind: str, scope: Scope, depth: int) -> str:
        if depth > 0 and kind == "int" and self.chance(0.1, "division"):
            return self.fill(self.pick(DIVISIONS), kind, scope, depth - 1)
        if depth > 0 and kind in FORMS:
            return self.fill(self.pick(FORMS[kind]), kind, scope, depth - 1)
        return self.constant(kind) if self.chance(0.06) else self.column(kind, scope)

    def fill(self, form: list[str], kind: str, scope: Scope, depth: int) -> str:
        parts = form.copy()
        drawn_type = None
        for place in range(1, len(parts), 2):
            hole = parts[place]
            if hole in WORDS:
                parts[place] = self.pick(WORDS[hole])
                continue
            if hole == "again":
                parts[place] = parts[1]
                continue
            first, _, method = hole.partition(" ")
            if first == "any":
                first = drawn_type = drawn_type or self.some_type(scope)
            elif first == "T":
                first = kind
            elif first not in CONSTANTS:
                first, method = kind, first
            if not method:
                below = depth if depth and self.chance(0.5) else 0
                parts[place] = self.expression(first, scope, below)
            elif method == "constant":
                parts[place] = self.constant(first)
            else:
                parts[place] = getattr(self, method)(first, scope)
        return "".join(parts)

    def divisor(self, _: str, scope: Scope) -> str:
        if self.branch == "dropped" and self.chance(0.5):
            return "0"
        wanted = self.branch == "taken"
        columns = [c for c in scope.columns if c.type == "int" and c.nonzero == wanted]
        return self.pick(columns).sql if columns else f"nullif({self.column('int', scope)}, 0)"

    def failing(self, branch: str, kind: str, scope: Scope) -> str:
        around = self.branch
        self.branch = around if around == "dropped" else branch
        if scope.nesting > 0 and self.chance(0.3):
            sql = self.scalar(kind, scope)
        elif kind == "int" and not self.chance(0.25):
            sql = f"(100 / {self.divisor(kind, scope)})"
        else:
            sql = self.expression(kind, scope, 2)
        self.branch = around
        return sql

    def unreached(self, kind: str, scope: Scope) -> str:
        """For a branch that no row takes: it may fail for any row."""
        return self.failing("unreached", kind, scope)

    def dropped(self, kind: str, scope: Scope) -> str:
        """For a branch that the planner drops unseen: even its constants may fail."""
        return self.failing("dropped", kind, scope)
