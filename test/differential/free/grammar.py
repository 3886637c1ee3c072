"""Queries of any shape, whose answers do not depend on the plan.

A LIMIT and a DISTINCT ON have an order in which only equal rows tie, and window functions treat
peers alike. Estimates of the rows keep joins and correlated subqueries small.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from random import Random

from expressions import TYPES, Column, Expressions, Scope, forms


@dataclass
class Query:
    """Its columns are named c1, c2 and so on."""

    sql: str
    columns: list[Column]
    rows: float
    order: list[int] = field(default_factory=list)  # the columns that are known to come sorted
    limited: bool = False
    # It computes what would fail, or be computed twice, if it were merged into its reader.
    needs_fence: bool = False

    def fenced(self) -> str:
        return f"{self.sql} OFFSET 0" if self.needs_fence and not self.limited else self.sql


@dataclass
class Relation:
    """A table, a view, a WITH clause, or an entry of FROM."""

    sql: str
    columns: list[Column]
    rows: float
    readers: int = 0
    clauses: tuple[str, ...] = ()  # that join its entries in WHERE


AGGREGATES = {
    "int": forms(
        *["count(*)", "sum(<int>::int)"] * 3,
        "count(<any>)",
        "count(DISTINCT <any>)",
        "min(<int>)",
        "max(<int>)",
        "sum(DISTINCT <int>::int)",
        "percentile_disc(0.5) WITHIN GROUP (ORDER BY <int>)",
        "count(DISTINCT <ticket>)",
    ),
    "num": forms("sum(<num>)", "max(<num>)", "avg(<int>)", "stddev(<int>)"),
    "text": forms("min(<text>)", "max(<text>)", "string_agg(<text>, '' ORDER BY <again>)"),
    "bool": forms("bool_or(<bool>)", "bool_and(<bool>)"),
    "date": forms("min(<date>)", "max(<date>)"),
    "time": forms("min(<time>)", "max(<time>)"),
    "array": forms("max(<array>)"),
}
WINDOW_FUNCTIONS = forms(
    "count(*)", "count(*)", "sum(<int>::int)", "sum(<int>::int)", "max(<int>)", "rank()"
)
FRAMES = ("", "", " GROUPS 1 PRECEDING", " RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING")
SET_FUNCTIONS = forms(
    "generate_series(1, 2)",
    "(<int> + generate_series(10, 11))",
    "generate_series(1, <int> % 3)",
    "unnest(<array>)",
)
DIRECTIONS = ("", "", "", " DESC", " DESC", " NULLS FIRST", " DESC NULLS LAST")
DEPTHS = (0, 0, 0, 1, 1, 2)


def numbered(columns: list[Column]) -> list[Column]:
    return [Column(f"c{n}", *column[1:4]) for n, column in enumerate(columns, 1)]


def listed(targets: list[Column]) -> str:
    return ", ".join(f"{target.sql} AS c{n}" for n, target in enumerate(targets, 1))


def known_nonzero(columns: list[Column], proven: Column) -> list[Column]:
    return [c._replace(nonzero=True) if c.sql == proven.sql else c for c in columns]


def integers(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.type == "int"]


class Queries(Expressions):
    def __init__(self, draw: Callable[[], float], relations: list[Relation], opaque: bool = False):
        """The first relation is small, and the second is of the usual size.

        With `opaque`, the keys of grouping sets are hidden from the planner in a function call.
        """
        super().__init__(draw)
        self.relations = relations
        self.small, self.most_rows = relations[0], 2 * relations[1].rows
        self.opaque = opaque
        self.with_clauses: list[Relation] = []
        self.names = 0

    def name(self, prefix: str) -> str:
        self.names += 1
        return f"{prefix}{self.names}"

    # Subqueries in expressions

    def subquery(self, scope: Scope, draw: Callable[[Scope], Query]) -> Query:
        """Calls `draw` with what the subquery may refer to, and how often it is then run."""
        if scope.rows <= self.most_rows and self.chance(0.4):
            columns = [column for column in scope.columns if column.plain]
            return draw(Scope(columns, scope.rows, scope.nesting - 1))
        return draw(Scope([], 1, scope.nesting - 1))

    def scalar(self, kind: str, scope: Scope) -> str:
        if scope.nesting <= 0:
            return self.column(kind, scope)
        if self.chance(0.2):
            query = self.subquery(scope, lambda outer: self.query(outer, [kind]))
            return f"(SELECT c1 FROM ({query.fenced()}) s ORDER BY 1 LIMIT 1)"
        return f"({self.subquery(scope, lambda outer: self.select(outer, [kind], True)).sql})"

    def values(self, kind: str, scope: Scope) -> str:
        if scope.nesting <= 0:
            return f"({self.constant(kind)}, {self.constant(kind)})"
        return f"({self.subquery(scope, lambda outer: self.query(outer, [kind])).fenced()})"

    def exists(self, kind: str, scope: Scope) -> str:
        if scope.nesting < 0:
            return self.column(kind, scope)
        if scope.nesting == 0:
            plain = [column for column in scope.columns if column.plain]
            return f"EXISTS (SELECT WHERE {self.column(kind, scope._replace(columns=plain))})"
        return f"EXISTS ({self.subquery(scope, self.query).fenced()})"

    def sequence(self, kind: str, scope: Scope) -> str:
        """Shows the order in which an aggregate gets the rows of a sorted subquery."""
        if scope.nesting <= 0:
            return self.column(kind, scope)
        rows = self.subquery(scope, lambda outer: self.query(outer, ["int"])).fenced()
        return (
            "(SELECT md5(string_agg(c1::text, ','))"
            f" FROM (SELECT c1 FROM ({rows}) s ORDER BY 1{self.pick(DIRECTIONS)}) s)"
        )

    def invariant(self, kind: str, scope: Scope) -> str:
        """A truth about a random sample, which holds if each row is drawn only once."""
        if scope.nesting <= 0:
            return self.column(kind, scope)
        source = self.source(Scope([], 1, scope.nesting - 1))
        inner = Scope(source.columns, source.rows)
        conditions = [*source.clauses, *(self.condition(inner) for _ in range(self.pick((0, 1))))]
        conditions.append(f"{self.new_ticket(inner)} < 0.5")
        sample = f"FROM {source.sql} WHERE {' AND '.join(conditions)}"
        if self.chance(0.5):
            return (
                f"(WITH sample AS (SELECT {self.column('int', inner)} {sample})"
                " SELECT count(*) = (SELECT count(*) FROM sample) FROM sample)"
            )
        limit = self.pick(("", " LIMIT 1000000"))
        return (
            "(SELECT count(*) = coalesce(max(total), 0)"
            f" FROM (SELECT count(*) OVER () AS total {sample}{limit}) s)"
        )

    def new_ticket(self, scope: Scope) -> str:
        # Nothing but its default argument is volatile in by_default().
        return f"by_default({self.column('int', scope)})" if self.chance(0.6) else "random()"

    def ticket(self, _: str, scope: Scope) -> str:
        tickets = [column.sql for column in scope.columns if column.type == "ticket"]
        return self.pick(tickets) if tickets else self.new_ticket(scope)

    def key(self, scope: Scope, depths: tuple[int, ...] = DEPTHS) -> Column:
        """A column or an expression, but no bare number, which would stand for a position."""
        depth = self.pick(depths)
        columns = [column for column in scope.columns if column.type != "ticket"]
        if depth == 0 and columns:
            return self.pick(columns)
        kind = self.some_type(scope) if self.chance(0.5) else self.pick(TYPES)
        sql = self.expression(kind, scope, depth)
        return Column(f"{sql}::int" if sql.strip("(- )").isdigit() else sql, kind, plain=False)

    def condition(self, scope: Scope) -> str:
        return self.expression("bool", scope, self.pick((1, 1, 1, 2, 2, 3)))

    # FROM

    def aliased(self, sql: str, columns: list[Column], rows: float) -> Relation:
        alias = self.name("x")
        columns = [Column(f"{alias}.{c[0]}", c[1], c[2], c[3]) for c in columns]
        return Relation(f"{sql} {alias}", columns, rows)

    def entry(self, outer: Scope, lateral: str = "") -> Relation:
        if self.with_clauses and not self.chance(0.3):
            relation = self.pick(self.with_clauses)
        elif outer.nesting > 0 and self.chance(0.15, "subquery"):
            query = self.inner_query(outer._replace(nesting=outer.nesting - 1))
            query.needs_fence |= self.chance(0.4)
            return self.aliased(f"{lateral}({query.fenced()})", query.columns, query.rows)
        else:
            relation = self.pick(self.relations[1:])
        if relation.rows * outer.rows > 10 * self.most_rows:
            relation = self.small
        relation.readers += 1
        return self.aliased(relation.sql, relation.columns, relation.rows)

    def source(self, outer: Scope) -> Relation:
        source = self.entry(outer)
        while self.chance(0.18) and outer.rows * source.rows <= 4 * self.most_rows:
            source = self.join(source, outer)
            if source.clauses:
                break  # an ON could not refer to what stands before the comma
        return source

    def join(self, left: Relation, outer: Scope) -> Relation:
        form = self.pick(("small", "any", "small", "any", "any", "function", "lateral"))
        own = Scope(left.columns, left.rows * outer.rows, outer.nesting)
        kind = self.pick(
            ("JOIN", "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN")
        )
        if form == "function":
            sql = self.fill(self.pick(SET_FUNCTIONS[2:]), "int", own._replace(nesting=0), 0)
            right = self.aliased(f"LATERAL {sql}", [Column("c1", "int")], 1.5)
            right.sql += " (c1)"
        elif form == "lateral" and outer.nesting > 0 and own.rows <= self.most_rows:
            query = self.query(own._replace(nesting=outer.nesting - 1))
            sql = query.fenced()
            if query.rows > 3:
                order = ", ".join(column.sql for column in query.columns)
                sql = f"SELECT * FROM ({sql}) s ORDER BY {order} LIMIT 2"
            right = self.aliased(f"LATERAL ({sql})", query.columns, min(query.rows, 3))
        else:
            return self.equijoin(left, kind, self.entry(outer) if form == "any" else None)
        kind = "LEFT JOIN" if kind == "LEFT JOIN" else "JOIN"
        columns = left.columns + right.columns
        return Relation(f"{left.sql} {kind} {right.sql} ON true", columns, left.rows * right.rows)

    def equijoin(self, left: Relation, kind: str, right: Relation | None) -> Relation:
        def rows(pair: tuple[Column, Column]) -> float:
            return left.rows * right.rows / max(pair[0].distinct, pair[1].distinct)

        pairs = []
        if right:
            pairs = [(a, b) for a in left.columns for b in right.columns if a.type == b.type]
            pairs = [pair for pair in pairs if rows(pair) <= max(self.most_rows, left.rows)]
        if not pairs:
            right = self.aliased(self.small.sql, self.small.columns, self.small.rows)
            pairs = [(a, right.columns[0]) for a in integers(left.columns)]
        if not pairs:
            return left
        a, b = pair = self.pick(pairs)
        columns = left.columns + right.columns
        on = f"{a.sql} = {b.sql}"
        if self.chance(0.15):
            on += f" AND {self.condition(Scope(columns, rows(pair)))}"
        count = max(rows(pair), left.rows if kind != "JOIN" else 1)
        if kind == "JOIN" and self.chance(0.35):
            return Relation(f"{left.sql}, {right.sql}", columns, count, clauses=(on,))
        return Relation(f"{left.sql} {kind} {right.sql} ON {on}", columns, count)

    # SELECT

    def where(self, scope: Scope, outer: Scope) -> tuple[list[str], Scope, bool]:
        """Returns the clauses, the scope after them, and whether that needs a fence."""
        clauses, proven = [], None
        own, around = integers(scope.columns), integers(outer.columns)
        if own and around:
            clauses.append(f"{self.pick(own).sql} = {self.pick(around).sql}")
        for _ in range(0 if self.chance(0.1, "no filter") else self.pick((1, 1, 2))):
            form = self.pick(("any", "any", "any", "fixed"))
            if self.chance(0.05, "division") and not self.chance(0.3):
                form = self.pick(("guard", "late guard", "late guard"))
            if form == "any" or not own:
                visible = scope._replace(columns=scope.columns + outer.columns)
                clauses.append(self.condition(visible))
                continue
            column = self.pick(own)
            if form == "fixed":
                clauses.append(f"{column.sql} = {self.constant('int')}")
            elif form == "guard":
                # Being the cheapest, it is tested before any division.
                clauses.append(f"{column.sql} {self.pick(('<>', '>'))} 0")
                scope = scope._replace(columns=known_nonzero(scope.columns, column))
            else:
                guard = self.pick(("abs({}) + 1 > 1", "{} IN (SELECT k FROM d WHERE k > 0)"))
                clauses.append(guard.format(column.sql))
                proven = column
        if proven:
            quotient = Column(f"(100 / {proven.sql})", "int", proven.distinct, plain=False)
            scope = scope._replace(columns=[quotient] * 6 + known_nonzero(scope.columns, proven))
        return clauses, scope, proven is not None

    def aggregate(self, kind: str, scope: Scope) -> Column:
        sql = self.fill(self.pick(AGGREGATES[kind]), kind, scope, self.pick((0, 0, 1, 1, 2)))
        if self.chance(0.12):
            sql += f" FILTER (WHERE {self.condition(scope)})"
        return Column(f"round({sql}, 2)" if kind == "num" else sql, kind, plain=False)

    def grouping(self, scope: Scope, keyed: bool, kinds: list[str] | None) -> tuple[str, Scope]:
        """Returns the GROUP BY clause and the scope after it."""
        with_sets = keyed and self.chance(0.05, "sets")
        # Before version 18, PostgreSQL gets grouping sets wrong even for an opaque key with a
        # subquery in it, so there would be no right answer to compare with.
        of_keys = scope._replace(nesting=-1) if with_sets else scope
        drawn = [self.key(of_keys) for _ in range(self.pick((1, 1, 2, 2, 3)) if keyed else 0)]
        keys = list({key.sql: key for key in drawn}.values())
        rows = 1.0
        for key in keys:
            rows = min(rows * key.distinct, scope.rows)
        count = self.pick((1, 1, 2))
        columns = [self.aggregate(self.pick(kinds or TYPES), scope) for _ in range(count)]
        if with_sets:
            keys = [
                key._replace(sql=f"opaque({key.sql}, {n})" if self.opaque else key.sql, plain=False)
                for n, key in enumerate(keys)
            ]
            every = ", ".join(key.sql for key in keys)
            first, last = keys[0].sql, keys[-1].sql
            clause = self.pick(
                (
                    f"ROLLUP ({every})",
                    f"GROUPING SETS ({every})",
                    f"GROUPING SETS ({every}, ())",
                    f"CUBE ({every})",
                    f"GROUPING SETS (({every}), {last})",
                    f"{first}, ROLLUP ({every})",
                )
            )
            if self.chance(0.3):
                columns.append(Column(f"GROUPING({every})", "int", plain=False))
            rows *= 1.5
        else:
            clause = ", ".join(key.sql for key in keys)
            if keys and self.chance(0.02):
                clause, rows = f"{clause}, {self.ticket('ticket', scope)}", scope.rows
        return clause and f" GROUP BY {clause}", Scope(keys + columns, rows, scope.nesting)

    def window(self, scope: Scope) -> Column:
        call = self.fill(self.pick(WINDOW_FUNCTIONS), "int", scope, 0)
        over = f"PARTITION BY {self.key(scope).sql}" if self.chance(0.25) else ""
        if self.chance(0.35):
            over += f" ORDER BY {self.key(scope).sql}{self.pick(DIRECTIONS)}{self.pick(FRAMES)}"
        return Column(f"{call} OVER ({over.strip()})", "int", plain=False)

    def target(self, kind: str, scope: Scope) -> Column:
        depth = self.pick(DEPTHS)
        columns = [column for column in scope.columns if column.type == kind]
        if depth == 0 and columns:
            return self.pick(columns)
        return Column(self.expression(kind, scope, depth), kind)

    def rows_of(self, source: Relation, outer: Scope) -> tuple[str, Scope, float, bool]:
        """Returns FROM and WHERE, the scope and the rows after them, and the need for a fence."""
        scope = Scope(source.columns, source.rows * outer.rows, outer.nesting)
        clauses, scope, needs_fence = self.where(scope, outer)
        # A subquery's constant is a trap for a planner that looks behind its fence.
        constants = [column for column in integers(scope.columns) if column.distinct == 1]
        others = [column for column in scope.columns if column.distinct > 1]
        if constants and others and self.chance(0.6):
            never, divisor = f"{self.pick(others).sql}::text = 'none'", self.pick(constants).sql
            trap = f"CASE WHEN {never} THEN 100 / {divisor} ELSE 1 END"
            scope = scope._replace(columns=[Column(trap, "int", plain=False), *scope.columns])
        condition = " AND ".join((*source.clauses, *clauses))
        sql = f" FROM {source.sql}" + (condition and f" WHERE {condition}")
        return sql, scope, source.rows * 0.7 ** len(clauses), needs_fence

    def inner_query(self, outer: Scope) -> Query:
        """In FROM or WITH, where it often just picks rows and computes columns."""
        if not self.chance(0.25, "plain"):
            return self.query(outer)
        source, targets = self.source(outer), []
        if self.chance(0.03, "constant") and not self.chance(0.3):
            targets = [Column(self.pick(("0", "0", "0", "3")), "int", 1)]
            if self.chance(0.7):
                row = self.aliased(f"(SELECT {listed(targets)})", numbered(targets), 1)
                joiner = self.pick((",", ",", " CROSS JOIN"))
                source = replace(source, sql=f"{source.sql}{joiner} {row.sql}")
                targets = row.columns
        rest, scope, rows, needs_fence = self.rows_of(source, outer)
        needs_fence |= bool(targets)
        targets += [self.key(scope) for _ in range(self.pick((1, 2, 3)))]
        query = Query(f"SELECT {listed(targets)}{rest}", numbered(targets), rows)
        query.needs_fence = needs_fence
        return self.ordered(query, scope) if self.chance(0.2) else query

    def select(self, outer: Scope, kinds: list[str] | None, one_row: bool = False) -> Query:
        rest, scope, rows, needs_fence = self.rows_of(self.source(outer), outer)
        shown, ungrouped = [], scope
        grouped = one_row or not self.chance(0.4)
        keyed = grouped and not one_row and self.chance(0.75)
        if grouped:
            clause, scope = self.grouping(scope, keyed, kinds)
            rest += clause
            rows = min(rows, scope.rows)
            # What has no aggregate moves from HAVING to WHERE, and so before a late guard.
            if not needs_fence and self.chance(0.15):
                rest += f" HAVING {self.condition(scope)}"
            shown = scope.columns
        if not one_row and self.chance(0.03, "window") and not self.chance(0.3):
            window = self.window(scope)
            scope = scope._replace(columns=[*scope.columns, window])
            shown = [*shown, window]

        if kinds:
            targets = [self.target(kind, scope) for kind in kinds]
        else:
            # Of a group or a window, most parts are shown, and some of them within an expression.
            targets = [
                self.key(scope._replace(columns=[column]), (0, 0, 0, 1, 1, 2))
                for column in shown
                if not self.chance(0.15)
            ]
            more = self.pick((0, 0, 1) if targets else (1, 2, 2, 3, 4))
            targets += [self.key(scope) for _ in range(more)]
        if grouped and not keyed and not any(scope.columns[0].sql in t.sql for t in targets):
            # Nothing else says that the rows make one group.
            targets[0] = self.aggregate(targets[0].type, ungrouped)
        if not one_row and not kinds and self.chance(0.05):
            sql = self.fill(self.pick(SET_FUNCTIONS), "int", scope._replace(nesting=0), 0)
            targets.append(Column(sql, "int"))
            rows *= 2

        distinct = "" if one_row else self.pick(("",) * 14 + ("DISTINCT ", "DISTINCT ON (1) "))
        sql = f"SELECT {distinct}{listed(targets)}{rest}"
        query = Query(sql, numbered(targets), max(rows, 1), needs_fence=needs_fence)
        if "ON" in distinct:
            return self.ordered(query, None, by_first=True)
        if not one_row and self.chance(0.4):
            return self.ordered(query, None if distinct else scope)
        return query

    def ordered(self, query: Query, scope: Scope | None, by_first: bool = False) -> Query:
        """Adds ORDER BY, perhaps with a key from the scope that is not shown, and perhaps LIMIT."""
        order = list(range(len(query.columns)))
        if not by_first:
            order.insert(0, order.pop(self.pick(order)))
        limit = self.pick(("", "", "", "LIMIT", "LIMIT", "TIES"))
        total = by_first or limit == "LIMIT" or not self.chance(0.5)
        if not total:
            del order[self.pick((1, 2)) :]
        keys = [f"{place + 1}{self.pick(DIRECTIONS)}" for place in order]
        if total and scope and self.chance(0.25):
            keys.insert(0, self.key(scope).sql + self.pick(DIRECTIONS))
        sql = f"{query.sql} ORDER BY {', '.join(keys)}"
        count = self.pick((1, 3, 10, 25))
        if limit == "LIMIT":
            sql += f" LIMIT {count}{self.pick(('', '', ' OFFSET 0', ' OFFSET 2'))}"
            return replace(query, sql=sql, order=order, limited=True, rows=min(query.rows, count))
        if limit == "TIES":
            sql += f" FETCH FIRST {count} ROWS WITH TIES"
        return replace(query, sql=sql, order=order, limited=bool(limit))

    # Whole queries

    def query(self, outer: Scope, kinds: list[str] | None = None) -> Query:
        inner = outer._replace(nesting=outer.nesting - 1)
        if outer.nesting > 0 and self.chance(0.07):
            return self.set_operation(inner, kinds)
        if outer.nesting > 0 and self.chance(0.03, "with") and self.chance(0.5):
            return self.with_(inner, kinds)
        return self.select(outer, kinds)

    def set_operation(self, outer: Scope, kinds: list[str] | None) -> Query:
        left = self.query(outer, kinds)
        right = self.query(outer, [column.type for column in left.columns])
        operator = self.pick(("UNION ALL",) * 3 + ("UNION", "INTERSECT", "EXCEPT", "EXCEPT ALL"))
        columns = [column._replace(nonzero=False) for column in left.columns]
        sql = f"({left.fenced()}) {operator} ({right.fenced()})"
        query = Query(sql, columns, left.rows + right.rows)
        return self.ordered(query, None) if self.chance(0.3) else query

    def with_(self, outer: Scope, kinds: list[str] | None) -> Query:
        around = self.with_clauses
        own = Scope([], 1, outer.nesting)
        clauses = []
        if self.chance(0.04):
            # One step, drawn alike each time, reads its own last result: planning must keep up.
            draw, seed = self.draw, self.draw()
            for _ in range(self.pick((3, 6, 9))):
                self.draw = Random(seed).random
                clauses.append(self.with_clause(self.step()))
                self.with_clauses = [clauses[-1][0]]
            self.draw = draw
            keywords = [""] * len(clauses)
        else:
            for _ in range(self.pick((1, 1, 2))):
                clauses.append(self.with_clause(self.inner_query(own)))
                self.with_clauses = [*self.with_clauses, clauses[-1][0]]
            keywords = [
                self.pick(("", "", "", "MATERIALIZED ", "NOT MATERIALIZED ")) for _ in clauses
            ]
        body = self.select(outer._replace(nesting=max(outer.nesting, 1)), kinds)
        self.with_clauses = around

        texts = []
        for (relation, query), keyword in zip(clauses, keywords, strict=True):
            # A clause that is read more than once is a fence by default.
            if query.needs_fence and (keyword or relation.readers < 2):
                keyword = "MATERIALIZED "
            texts.append(f"{relation.sql} AS {keyword}({query.sql})")
        return replace(body, sql=f"WITH {', '.join(texts)} {body.sql}")

    def step(self) -> Query:
        """Picks the rows of a table by comparing them with several subqueries."""
        table = self.pick(self.relations[1:])
        source = self.aliased(table.sql, table.columns, table.rows)
        inner = Scope(source.columns, source.rows)
        value = self.column("int", inner)
        clauses = [self.condition(inner)]
        for _ in range(self.pick((1, 2, 3))):
            bound = self.select(Scope([], 1), ["int"], True).sql
            clauses.append(f"{value} {self.pick(('<=', '>=', '<>'))} ({bound})")
        sql = f"SELECT {value} AS c1 FROM {source.sql} WHERE {' AND '.join(clauses)}"
        return Query(sql, [Column("c1", "int")], source.rows)

    def with_clause(self, query: Query) -> tuple[Relation, Query]:
        if self.chance(0.06):
            ticket = self.new_ticket(Scope(query.columns, query.rows))
            columns = [*query.columns, Column("ticket", "ticket", query.rows)]
            sql = f"SELECT *, {ticket} AS ticket FROM ({query.fenced()}) s"
            query = Query(sql, columns, query.rows, needs_fence=True)
        return Relation(self.name("w"), query.columns, query.rows), query

    def statement(self) -> Query:
        return self.query(Scope([], 1, self.pick((0, 1, 1, 1, 2, 2))))
