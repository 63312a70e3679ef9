"""Fields of a result that are worked out when they are first read."""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from hetcp._utils.wording import current_wording, worded

T = TypeVar("T")


class _Later:
    """It can be pickled, and words its messages as they would have been worded at once."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self.work, self.wording = work, current_wording()


class _Field:
    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        if isinstance(value := vars(instance)[self.name], _Later):
            with worded(value.wording):
                value = vars(instance)[self.name] = value.work()
        return value

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.name] = value


def later(function: Callable[..., T], *arguments: Any) -> T:
    """Stands for the function's value in a field that its class is `deferring`."""
    return cast(T, _Later(functools.partial(function, *arguments)))


def deferring(*names: str) -> Callable[[type[T]], type[T]]:
    """For a dataclass whose fields of these names may be given as `later`."""

    def decorate(kind: type[T]) -> type[T]:
        for name in names:
            setattr(kind, name, _Field(name))
        return kind

    return decorate


def replaced(result: T, **fields: Any) -> T:
    """Like ``dataclasses.replace``, which would work out every deferred field."""
    other = copy.copy(result)
    vars(other).update(fields)
    return other


def completed(result: T) -> T:
    """With every deferred field worked out."""
    for name in list(getattr(result, "__dict__", ())):
        getattr(result, name)
    return result
