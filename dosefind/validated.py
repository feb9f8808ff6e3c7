"""The base of every validated, immutable record, with errors that a user can act on."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)
from pydantic.fields import FieldInfo

from dosefind.caching import cached_property
from dosefind.errors import InputError, did_you_mean
from dosefind.limits import MAX_NAME_LENGTH, MAX_NOTE_LENGTH

# Word, Excel and UTF-8 cannot hold these, so they are refused on the way in.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def _not_true_or_false(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _printable(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError("holds a control character")
    return unicodedata.normalize("NFC", text)  # é is one letter, however it was typed


Whole = Annotated[int, BeforeValidator(_not_true_or_false)]
Number = Annotated[float, BeforeValidator(_not_true_or_false)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NAME_LENGTH),
    AfterValidator(_printable),
]
Note = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=MAX_NOTE_LENGTH),
    AfterValidator(_printable),
]


Tie: TypeAlias = Literal["a level", "each dose"]
"""A setting names a level (empty means the middle one), or lists a value for each dose."""


def setting(
    default: Any = ...,
    *,
    title: str,
    help: str,
    advanced: bool = False,
    tied_to: Tie | None = None,
    **bounds: Any,
) -> Any:
    """Declare a field with the label and help that forms and documents show for it.

    Forms and amendments keep a setting that is `tied_to` doses in step when the doses change.
    """
    extra: dict[str, Any] = {"advanced": advanced}
    if tied_to:
        extra["tied_to"] = tied_to
    return Field(default, title=title, description=help, json_schema_extra=extra, **bounds)


def is_advanced(field: FieldInfo) -> bool:
    """Whether a form folds this setting away."""
    return bool(_declared(field, "advanced"))


def tie_of(field: FieldInfo) -> Tie | None:
    return _declared(field, "tied_to")


def _declared(field: FieldInfo, key: str) -> Any:
    extra = field.json_schema_extra
    return extra.get(key) if isinstance(extra, dict) else None


class Model(BaseModel):
    """Build one from users' input with `parse`, and change one with `replace`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        ignored_types=(cached_property,),
    )

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Validate, raising one `InputError` that lists every problem."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(*_problems(cls, error)) from None

    @classmethod
    def with_default(cls, name: str, default: Any) -> Any:
        """This model's field with another default, for a subclass to declare."""
        field = cls.model_fields[name]
        return setting(
            default,
            title=field.title or name,
            help=field.description or "",
            advanced=is_advanced(field),
            tied_to=tie_of(field),
            **{
                bound: getattr(rule, bound)
                for rule in field.metadata
                for bound in ("gt", "ge", "lt", "le", "min_length", "max_length")
                if getattr(rule, bound, None) is not None
            },
        )

    def replace(self, **changes: Any) -> Self:
        """A validated copy. Unlike `model_copy`, it leaves cached results behind."""
        return self.parse({name: getattr(self, name) for name in type(self).model_fields} | changes)


def _problems(model: type[BaseModel], error: ValidationError) -> list[str]:
    details = error.errors()
    # A list whose items were refused is also reported as too short, which would mislead.
    inner = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    kept = [detail for detail in details if detail["loc"] not in inner or not detail["loc"]]
    return list(dict.fromkeys(_describe(model, detail) for detail in kept))


def _describe(model: type[BaseModel], detail: Mapping[str, Any]) -> str:
    path = detail["loc"]
    place = ", ".join(f"item {part + 1}" if isinstance(part, int) else part for part in path)
    if detail["type"] == "extra_forbidden":
        cause = f"unknown key. {did_you_mean(str(path[-1]), _keys_at(model, path[:-1]))}"
    elif detail["type"] in ("missing", "string_too_short") or detail["input"] is None:
        cause = "a value is needed."
    elif detail["type"] == "value_error":
        cause = str(detail["ctx"]["error"]).rstrip(".") + "."
    else:
        rule = re.sub(r"^(Input|String|Tuple|List|Dictionary) should", "must", detail["msg"])
        rule = rule.replace("valid tuple", "list").replace("valid integer", "whole number")
        rule = re.sub(r" after validation|, (unable to parse|got a number).*", "", rule)
        rule = re.sub(r"valid dictionary( or instance of \w+)?", "set of named values", rule)
        cause = f"{rule} (got {str(detail['input'])[:60] or 'nothing'})."
    return f"{place}: {cause}" if place else cause


def _keys_at(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        if isinstance(part, str) and part in model.model_fields:
            model = _model_within(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _model_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
