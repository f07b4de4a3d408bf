"""Where the real cities lie once `railgym fetch` has built them."""

import os
from pathlib import Path

from ..errors import InputError

CITIES = ("bengaluru", "taipei")
SET_FILE_NAME = "set.toml"


def home() -> Path:
    """`RAILGYM_HOME`, or else the user's cache folder."""
    if chosen := os.environ.get("RAILGYM_HOME"):
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("railgym", appauthor=False)


def is_fetched(city: str) -> bool:
    return (home() / city / SET_FILE_NAME).is_file()


def city_folder(city: str) -> Path:
    if not is_fetched(city):
        raise InputError(f"{city} is not in {home()} yet. Run `railgym fetch {city}` once.")
    return home() / city
