"""What a form shows: its defaults, or what was typed into it and why that was refused."""

from dataclasses import dataclass

from starlette.datastructures import FormData

from heatbound import errors

# What an operation raises when the user can put it right in the form.
REFUSALS = (errors.InputError, errors.ConflictError, errors.NotFoundError, errors.TooManyError)


class FieldError(errors.InputError):
    """Its message is shown beside the named field."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


@dataclass(frozen=True)
class Refusal:
    cause: str
    field: str | None
    status: int
    headers: dict[str, str]


@dataclass(frozen=True)
class FormState:
    name: str
    typed: FormData | None  # None unless this is the form that was sent
    refusal: Refusal | None

    def id(self, field: str) -> str:
        return f"{self.name}-{field}"

    def value(self, field: str, default: object = "") -> str:
        if self.typed is None:
            return "" if default is None else str(default)
        typed = self.typed.get(field)
        return typed if isinstance(typed, str) else ""

    def is_checked(self, field: str, value: str, default: bool) -> bool:
        return default if self.typed is None else value in self.typed.getlist(field)

    def error(self, field: str | None = None) -> str | None:
        """With no field, the cause that concerns the whole form."""
        return self.refusal.cause if self.refusal and self.refusal.field == field else None
