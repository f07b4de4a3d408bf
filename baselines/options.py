"""A policy's options, checked once when it is built."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from railgym.errors import InputError, suggest


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        for name in given:
            if name not in cls.model_fields:
                raise InputError(
                    f"This policy has no option {name!r}. {suggest(name, cls.model_fields)}"
                )
        try:
            return cls(**given)
        except ValidationError as errors:
            error = errors.errors()[0]
            fault = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
            name = str(error["loc"][0]) if error["loc"] else None
            which = f"Option {name} is {given.get(name)!r}. " if name else ""
            raise InputError(f"{which}{fault.rstrip('.')}.") from None
