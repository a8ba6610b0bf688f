"""Reading a configuration file, with every mistake in it reported at once."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fuelmap.config.model import Config
from fuelmap.config.yaml_text import read_yaml
from fuelmap.core.errors import InputError, Problems

_MOST_MESSAGES = 30


def load_config(
    path: Path,
    *,
    output: Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    problems: Problems | None = None,
) -> Config:
    """The configuration at `path`, with the command line's settings over it.

    Given `problems`, it notes unknown keys there and goes on, so that more can be checked.
    """
    content = read_yaml(path)
    if not isinstance(content, dict):
        raise InputError(
            f"{path}: not a configuration: it needs keys such as `inputs:`. "
            "`fuelmap init DIR` writes an example."
        )
    try:
        config = _validate(path, content, skip_unknown=False)
    except InputError as error:
        if problems is None:
            raise
        try:
            config = _validate(path, content, skip_unknown=True)
        except InputError:
            raise error from None
        problems.add(*error.problems)
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError(f"{workers} workers cannot be used. Give a number from 1 to 1024.")
    given = {"workers": workers, "scheduler": scheduler}
    compute = config.compute.model_copy(update={k: v for k, v in given.items() if v is not None})
    output = output.absolute() if output else config.output
    return config.model_copy(update={"compute": compute, "output": output})


def _validate(path: Path, content: dict[str, Any], skip_unknown: bool) -> Config:
    context = {"folder": path.absolute().parent, "skip_unknown": skip_unknown}
    try:
        return Config.model_validate(content, context=context)
    except ValidationError as error:
        # A section that may also be `false` fails twice; its own errors say more.
        faults = [fault for fault in error.errors() if "literal[False]" not in fault["loc"]]
        raise InputError(*(f"{path}: {_describe(f)}" for f in faults[:_MOST_MESSAGES])) from None


def _describe(fault: Any) -> str:
    # pydantic puts the names of a union's members among the keys.
    keys = [str(key) for key in fault["loc"] if not str(key).endswith(("Config", "]"))]
    where = ".".join(keys)
    if fault["type"] == "extra_forbidden":
        return f"unknown key `{where}`. {fault['input']}"
    if fault["type"] == "missing":
        return f"`{where}` is missing. Add it."
    if fault["type"] == "value_error":
        return f"`{where}`: {str(fault['ctx']['error']).rstrip('.')}."
    expected = "should be keys with values" if fault["type"] == "model_type" else fault["msg"]
    return (
        f"`{where}` is {str(fault['input'])[:80]}: {expected.replace('Input should', 'it should')}."
    )
