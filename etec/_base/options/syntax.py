"""Options as Python and as a command, from their definitions; and options that are misspelt."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from functools import wraps
from typing import Any, TypeVar, cast

from etec._base.errors import InputError
from etec._base.options.docstrings import documented
from etec._base.options.forms import plain, word
from etec._base.options.selection import (
    READING,
    Choices,
    Cleaning,
    Given,
    Method,
    Selection,
    flags_of,
)
from etec._base.options.shell import command_line

Function = TypeVar("Function", bound=Callable[..., Any])
FLAGS, CLEANING = flags_of(Selection, Cleaning, Method), flags_of(Cleaning)


class UnknownOption(InputError, TypeError):
    """Python itself raises TypeError for a keyword that a function lacks."""


def flag_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(_literal, value))}{',' * (len(value) == 1)})"
    if isinstance(value, float):
        return word(value) if abs(value) < float("inf") else f'float("{value}")'
    return repr(value)


def as_python(*first: Any, **options: Any) -> str:
    """The arguments of a call."""
    named = (f"{name}={_literal(plain(value))}" for name, value in options.items())
    return ", ".join([*map(_literal, plain(first)), *named])


def _words(name: str, value: Any) -> Iterator[str]:
    """Raises ValueError or TypeError if the command would not read the value back."""
    flag, value = FLAGS[name], plain(value)
    if flag.takes is None:
        if flag.help if value else flag.off:
            yield flag_name(name) if value or not flag.off else flag.off[0]
        for step, amount in value.items() if isinstance(value, dict) else ():
            yield from () if amount is True else _words(step, amount)
        return
    for text in flag.form.spell(value):
        is_like_a_flag = text[:1] == "-" and not text[1:2].isdecimal()
        yield from [f"{flag_name(name)}={text}"] if is_like_a_flag else [flag_name(name), text]


def as_flags(options: Given) -> str | None:
    """None if no command can hold one of them."""
    try:
        return command_line(word for option in options.items() for word in _words(*option))
    except (TypeError, ValueError, AttributeError):
        return None


def both_ways(options: Given) -> str:
    """For a message."""
    python = " and ".join(as_python(**{name: value}) for name, value in options.items())
    return f"{python} ({flags})" if (flags := as_flags(options)) else python


def nearest(name: str, known: Iterable[str], form: str = "{}=") -> str:
    """The end of a message about a name that is not known."""
    from difflib import get_close_matches

    close = get_close_matches(name, list(known), 1, 0.6)
    return f"; did you mean {form.format(close[0])}?" if close else ""


def require_known(names: Iterable[str], known: Iterable[str], taker: str) -> None:
    if unknown := sorted(set(names).difference(known)):
        raise UnknownOption(f"{taker} has no option {unknown[0]}={nearest(unknown[0], known)}")


def taking(*shown: Any, also: Any = ()) -> Callable[[Function], Function]:
    """For a function whose last parameter takes these groups of options: its signature and its
    docstring show the first, and any misspelt option is named."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        listed = list(signature.parameters.values())
        listed[-1:-1] = (
            inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default)
            for group in shown
            for each in fields(group)
            if each.name not in signature.parameters
        )
        known = [*(each.name for each in listed if each.kind != each.VAR_KEYWORD), *flags_of(*also)]

        @wraps(function)
        def checked(*arguments: Any, **options: Any) -> Any:
            require_known(options, known, function.__qualname__)
            return function(*arguments, **options)

        vars(checked)["__signature__"] = signature.replace(parameters=listed)
        return cast(Function, documented(checked))

    return decorate


def with_options(function: Function) -> Function:
    """For a function that takes a whole `Selection`."""
    return taking(Choices, also=READING)(function)
