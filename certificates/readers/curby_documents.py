"""Where CURBy's documents keep their parameters."""

from typing import Any


def beacon_parameters(document: Any) -> dict[str, Any] | None:
    """The parameters in a CURBy round, pulse or parameter document, or in a message of its analysis server."""
    for item in document if isinstance(document, list) else [document]:
        for key in ("data", "content", "payload", "parameters", "params", "result"):
            inner = item.get(key) if isinstance(item, dict) and "pefs" not in item else None
            item = inner if isinstance(inner, dict) else item
        if isinstance(item, dict) and "pefs" in item:
            return item
    return None
