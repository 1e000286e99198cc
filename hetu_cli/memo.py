"""Work already done, which several analyses of the same rows can share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Memo = dict[Hashable, Any]
_Result = TypeVar("_Result")


def once(memo: Memo | None, key: Hashable, compute: Callable[[], _Result]) -> _Result:
    if memo is None:
        return compute()
    if key not in memo:
        memo[key] = compute()
    return memo[key]
