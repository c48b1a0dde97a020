"""A track's class and the open alerts, laid out for a terminal."""

from typing import Any

from rich.console import Group, RenderableType

from ..terminal import grid, plain

_SOURCES = {
    "share": "its share of new targets",
    "motion": "the last minute's motion",
    "echoes": "the strength of its echoes",
    "classifier": "the radar's classifier",
    "camera": "the camera",
    "operator": "an operator's word",
}


def chance_text(chance: float) -> str:
    """Only a certainty shows as 0% or 100%."""
    return (
        f"{chance:.0%}" if chance in (0, 1) or 0.01 <= chance <= 0.99 else "<1%" if chance < 0.5 else ">99%"
    )


def class_text(row: dict[str, Any]) -> str:
    return f"{row['model']} {chance_text(row['classes'][row['model']])}" if row.get("classes") else "-"


def alerts_views(reply: dict[str, Any]) -> list[RenderableType]:
    """A table after an empty line, if an alert is open."""
    rows = [
        [one["zone"], one["target"], one["model"], one["event"], chance_text(one["chance"])]
        for one in reply.get("alerts", ())
    ]
    return ["", grid(["zone", "target", "class", "alert", "chance"], rows, left=(0, 1, 2, 3))] if rows else []


def _reasons(reply: dict[str, Any]) -> list[RenderableType]:
    names, size = list(reply["classes"]), reply["rcs"]
    rows = [
        [words, *(chance_text(chances[name]) for name in names)]
        for words, chances in (
            *((_SOURCES.get(source, source), chances) for source, chances in reply["reasons"].items()),
            ("all together", reply["classes"]),
        )
    ]
    return [
        plain(f"{reply['target']}: {class_text(reply)}" + ("" if size is None else f", of {size:.0f} dBsm")),
        "",
        grid(["by", *names], rows),
        "",
        plain("Each source is taken alone, as if all classes were as common."),
        "",
    ]


def explanation_view(reply: dict[str, Any]) -> RenderableType:
    terms = [[name.replace("_", " "), f"{value:.4g}"] for name, value in reply["terms"].items()]
    head = _reasons(reply) if "reasons" in reply else [plain(reply["target"]), ""]
    return Group(*head, grid(["term of its index", "value"], terms))
