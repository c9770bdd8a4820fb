"""What a user chooses for a component's parameters: fixed values, bounds and priors."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias, TypeVar

from swrframe._support.durations import duration_in_days
from swrframe.components.base import Component
from swrframe.components.parameter import FixedParameter, Parameter
from swrframe.components.prior import Amount, Prior, checked_amount
from swrframe.exceptions import SettingsError

Given: TypeAlias = Amount | Sequence[Amount] | Prior


@dataclass(frozen=True)
class Choice:
    """A fixed value; or bounds, a prior, or both. A string is a duration."""

    value: Any = None
    bounds: tuple[Any, Any] | None = None
    prior: Prior | None = None

    def updated(self, name: str, given: object) -> Choice:
        """This choice after another. Bounds and a prior go together; a value stands alone."""
        if isinstance(given, Prior):
            return Choice(bounds=self.bounds, prior=given)
        if not isinstance(given, tuple | list):
            return Choice(value=checked_amount(name, given))
        if len(given) != 2:
            raise SettingsError(f"The bounds of {name} must be (lower, upper), not {given!r}.")
        lower, upper = (checked_amount(f"A bound of {name}", bound) for bound in given)
        if isinstance(lower, str) == isinstance(upper, str):
            _check_order(name, given, *(_in_steps(bound, 1.0) for bound in (lower, upper)))
        return Choice(bounds=(lower, upper), prior=self.prior)


class Adjustable(Component):
    """A component with fitted parameters: a kernel or an input model."""

    _choices: Mapping[str, Choice] = {}

    def with_parameters(self, **choices: Given) -> Self:
        """A copy in which the named parameters are fixed, bounded or given a prior.

        Give a number to fix one, `(lower, upper)` to bound it, or a `Prior`; call it twice for both
        bounds and a prior. A lag is in steps or a duration such as "36h", and is not rescaled with
        `max_lag`. A prior is passed over if the record does not call for its parameter, as with
        snow in a warm catchment.

        Examples
        --------
        >>> import swrframe as swr
        >>> swr.Gaussian().with_parameters(delta=0, sigma=(0.5, 4))
        Gaussian().with_parameters(delta=0, sigma=(0.5, 4))
        """
        merged, possible = dict(self._choices), self._possible_parameters()
        for name, given in choices.items():
            if possible is not None and name not in possible:
                raise unknown_parameter(name, self.name, possible)
            merged[name] = merged.get(name, Choice()).updated(name, given)
        return holding(self, merged)

    def __repr__(self) -> str:
        return super().__repr__() + spelled_choices(self)

    def _declared_parameters(self) -> tuple[Parameter, ...]:
        return tuple(getattr(self, "parameters", ()))

    def _possible_parameters(self) -> tuple[str, ...] | None:
        """Every name that a choice may have, or None if only a record will tell."""
        return tuple(parameter.name for parameter in self._declared_parameters())

    def _chosen_parameters(self) -> tuple[Parameter, ...]:
        """The parameters with the choices applied, which `in_numbers` must have passed."""
        return tuple(
            _applied(p, self._choices[p.name]) if p.name in self._choices else p
            for p in self._declared_parameters()
        )


A = TypeVar("A", bound=Adjustable)


def holding(component: A, choices: Mapping[str, Choice]) -> A:
    """The component with these choices in place of its own."""
    if choices == component._choices:
        return component
    component = copy.copy(component)
    object.__setattr__(component, "_choices", dict(choices))  # it may be a frozen dataclass
    return component


def in_numbers(component: A, step_days: float) -> A:
    """The component with its choices as plain numbers, checked against its parameters."""
    if not component._choices:
        return component
    declared = {parameter.name: parameter for parameter in component._declared_parameters()}
    choices = {}
    for name, choice in component._choices.items():
        if name in declared:
            choices[name] = _in_numbers(component, declared[name], choice, step_days)
        elif choice != Choice(prior=choice.prior) or name not in (
            component._possible_parameters() or ()
        ):
            raise unknown_parameter(name, f"on this record, {component.name}", tuple(declared))
    component = holding(component, choices)
    for parameter in component._chosen_parameters():  # a choice that cannot work fails here
        if component.group == "kernels" and declared[parameter.name].log and parameter.upper == 0:
            raise SettingsError(f"{parameter.name} must be above 0.")
    return component


def parameters_of(component: Adjustable, max_lag: int) -> list[Parameter]:
    """The parameters as a search sees them."""
    return [parameter.scaled_to(max_lag) for parameter in component._chosen_parameters()]


def spelled(component: Component) -> str:
    """Python that makes the component again, also if a dataclass wrote its `repr`."""
    choices = spelled_choices(component) if isinstance(component, Adjustable) else ""
    return repr(component).removesuffix(choices) + choices


def spelled_choices(component: Adjustable) -> str:
    """The calls of `with_parameters` that give the component its choices."""
    first, second = [], []
    for name, choice in sorted(
        component._choices.items(), key=lambda item: _position(component, item[0])
    ):
        given = [part for part in (choice.value, choice.prior, choice.bounds) if part is not None]
        first.append(f"{name}={given[0]!r}")
        second += [f"{name}={part!r}" for part in given[1:]]
    return "".join(f".with_parameters({', '.join(call)})" for call in (first, second) if call)


def _position(component: Adjustable, name: str) -> tuple[int, str]:
    """Choices are spelled in one order, so that the same ones make equal components."""
    possible = component._possible_parameters() or ()
    return possible.index(name) if name in possible else len(possible), name


def unknown_parameter(name: str, owner: str, names: Sequence[str]) -> SettingsError:
    """The error for a choice that names no parameter."""
    return SettingsError(
        f"Unknown parameter {name!r}: {owner} has {', '.join(names) or 'no parameters'}."
    )


def _in_steps(amount: Any, step_days: float) -> float:
    is_duration = isinstance(amount, str)
    return duration_in_days("A duration", amount) / step_days if is_duration else float(amount)


def _in_numbers(
    owner: Adjustable, parameter: Parameter, choice: Choice, step_days: float
) -> Choice:
    def number(amount: Any) -> float:
        if isinstance(amount, str) and not (parameter.lag or parameter.units == "days"):
            raise SettingsError(f"{parameter.name} is not a length of time, so not {amount!r}.")
        return _in_steps(amount, step_days if parameter.lag else 1.0)

    if choice.value is not None:
        return Choice(number(choice.value))
    bounds, prior = choice.bounds, choice.prior
    if prior is not None:
        unit = 1.0 if prior.per is None else getattr(owner, prior.per, None)
        if not isinstance(unit, int | float):
            raise SettingsError(
                f"The prior of {parameter.name} is per {prior.per!r}, which is not a number that "
                f"{owner.name} has."
            )
        sd = None if prior.sd is None else unit * number(prior.sd)
        prior = Prior(unit * number(prior.centre), sd=sd, factor=prior.factor)
    return Choice(bounds=bounds and (number(bounds[0]), number(bounds[1])), prior=prior)


def _applied(parameter: Parameter, choice: Choice) -> Parameter:
    name = parameter.name
    for number in (choice.value, *(choice.bounds or ())):
        if number is not None and parameter.whole and number != round(number):
            raise SettingsError(f"{name} takes whole numbers, not {number:g}.")
    if choice.value is not None:
        if parameter.log and choice.value < 0:
            raise SettingsError(f"{name} cannot be negative, so not {choice.value:g}.")
        return FixedParameter.at(parameter, choice.value)
    if choice.bounds:
        lower, upper = choice.bounds
        _check_order(name, choice.bounds, lower, upper)
        if parameter.log and lower <= 0:
            raise SettingsError(f"The lower bound of {name} must be above 0, not {lower:g}.")
        starts = tuple(start for start in parameter.starts if lower <= start <= upper)
        parameter = replace(
            parameter, lower=lower, upper=upper, starts=starts, follows_max_lag=False
        )
    prior = choice.prior or parameter.prior
    movable = choice.bounds or (parameter.lag and parameter.follows_max_lag)
    if prior and not (movable or parameter.lower <= prior.centre <= parameter.upper):
        raise SettingsError(
            f"The prior of {name} is centred on {prior.centre:g}, outside its bounds of "
            f"{parameter.lower:g} and {parameter.upper:g}. Give it other bounds as well."
        )
    return replace(parameter, prior=prior)


def _check_order(name: str, given: object, lower: float, upper: float) -> None:
    if not lower < upper:
        raise SettingsError(
            f"The bounds of {name} must have the lower one first, not {given!r}. To fix it, give "
            "one number."
        )
