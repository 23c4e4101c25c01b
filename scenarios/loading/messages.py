"""pydantic's findings in a user's words."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scenarios.errors import suggest
from scenarios.loading.yaml_tree import KeyPath, Tree
from scenarios.schema.base import type_parts
from scenarios.schema.scenario import locate

_EXPECTED = {
    "float_type": "a number, without units or thousands separators",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "finite_number": "a finite number",
    "tuple_type": "a list, such as [a, b]",
    "model_type": "a mapping of keys to values",
    "dict_type": "a mapping of names to values",
    "mapping_type": "a mapping of names to values",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "under {lt:g}",
    "less_than_equal": "at most {le:g}",
}


def explain(error: ValidationError, root: type[BaseModel], tree: Tree) -> Iterator[str]:
    """One message for each fault, with its file, line and key."""
    details = error.errors()
    advice = {
        detail["loc"]: suggest(detail["loc"][-1], _keys_at(root, detail["loc"][:-1]))
        for detail in details
        if detail["type"] == "extra_forbidden"
    }
    meant = {(*loc[:-1], hint.split('"')[1]) for loc, hint in advice.items() if hint.startswith("Did")}
    for detail in details:
        loc = detail["loc"]
        follows_from_item = detail["type"] == "too_short" and any(
            other["loc"][: len(loc)] == loc and other is not detail for other in details
        )
        if (detail["type"] == "missing" and loc in meant) or follows_from_item:
            continue
        reason = f"no such key. {advice[loc]}" if loc in advice else _reason(detail)
        yield f"{locate(tree.places, _as_written(loc, tree.data, detail['type'] == 'missing'))}: {reason}"


def _reason(detail: ErrorDetails) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    given = json.dumps(detail["input"], ensure_ascii=False, default=str)
    given = given if len(given) <= 40 else given[:37] + "..."
    if kind == "missing":
        return "is missing. Add it."
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = str(context["expected"]).replace(" or ", ", ").replace("'", "").split(", ")
        return f"{given} is not allowed. {suggest(detail['input'], choices)}"
    if kind in ("too_short", "too_long"):
        bound = f"least {context['min_length']}" if kind == "too_short" else f"most {context['max_length']}"
        return f"has {context['actual_length']} entries. Give at {bound}."
    if kind in _EXPECTED:
        return f"is {given}. Make it {_EXPECTED[kind].format(**context)}."
    return f"is {given}. {detail['msg']}."


def _as_written(loc: KeyPath, data: Any, keep_last: bool) -> KeyPath:
    """`loc` without the levels that a shorthand added."""
    path: KeyPath = ()
    for key in loc:
        if (isinstance(data, dict) and key in data) or (
            isinstance(data, list) and isinstance(key, int) and key < len(data)
        ):
            path, data = (*path, key), data[key]  # type: ignore[index]
    return (*path, loc[-1]) if keep_last else path


def _keys_at(model: Any, loc: KeyPath) -> list[str]:
    """The keys that the block at `loc` accepts."""
    skip_name = False
    for key in loc:
        if skip_name or isinstance(key, int):
            skip_name = False
            continue
        annotation = model.model_fields[key].annotation
        parts = list(type_parts(annotation))
        skip_name = any(getattr(part, "__origin__", None) is Mapping for part in parts)
        model = next(part for part in parts if isinstance(part, type) and issubclass(part, BaseModel))
    return [*model.model_fields, *([] if loc else ["extends"])]
