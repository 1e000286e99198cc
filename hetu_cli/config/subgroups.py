"""A subgroup variable: one way of cutting the rows into strata."""

from collections import Counter
from dataclasses import dataclass, field, replace

from hetu_cli.config.schema import Analysis, Cut, Each
from hetu_cli.config.yaml_text import Tree
from hetu_cli.language.expression import Expression, parse_expression


@dataclass(frozen=True)
class Subgrouping:
    """Strata are the crossing of `columns`, the `quantiles` of one, or `groups`."""

    name: str
    columns: list[str] = field(default_factory=list)
    quantiles: int | None = None
    groups: dict[str, Expression] = field(default_factory=dict)
    order: list[str] = field(default_factory=list)  # of the labels, as the config gives it
    declared: bool = False  # whether labels keep the order that their file gives them

    @property
    def names(self) -> list[str]:
        """Every column that it reads."""
        names = [name for condition in self.groups.values() for name in condition.names]
        return list(dict.fromkeys([*self.columns, *names]))


def parse_subgroups(config: Analysis, tree: Tree) -> list[Subgrouping]:
    """One, or one for each entry of `stratum.each`. No two have the same name."""
    if not isinstance(config.stratum, Each):
        return [_parse(config.stratum, tree, "stratum")]
    found, seen = [], Counter[str]()
    for place, entry in enumerate(config.stratum.each):
        own = replace(_parse(entry, tree, "stratum", "each", place), declared=True)
        seen[own.name] += 1
        found.append(
            replace(own, name=f"{own.name} ({seen[own.name]})") if seen[own.name] > 1 else own
        )
    return found


def _parse(given: list[str] | Cut, tree: Tree, *key: str | int) -> Subgrouping:
    if isinstance(given, list):
        return Subgrouping("/".join(given), given)
    groups = {
        label: parse_expression(text, tree.where(*key, "groups", label))
        for label, text in (given.groups or {}).items()
    }
    columns = [given.column] if given.column else []
    own = Subgrouping("", columns, given.quantiles, groups, given.order or [])
    return replace(own, name=given.name or "/".join(own.names) or "group")
