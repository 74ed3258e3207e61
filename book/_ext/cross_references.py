"""Link "equation (5.6)", "exercise 5.2" and "chapter 5" in running text to what they name.

The sources stay plain Markdown. Each mention becomes one of Sphinx's own references, so one that
leads nowhere is a warning, and that fails the build.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms import SphinxTransform
from sphinx.util import logging

_LABEL = r"(?:[1-9]\d?|[A-Z])\.[1-9]\d?"  # 5.6, or W.1 in the workshop
_NUMBER = r"\d+(?:\.\d+)?|[A-Z]\.\d+"
_TAG = re.compile(rf"\\tag\{{({_LABEL})\}}")
_EQUATION = re.compile(
    rf"\b[Ee]quations?\s+(?:\((?P<named>(?:\d+|[A-Z])\.\d+)\)|(?P<plain>{_LABEL})\b)"
    rf"|(?<!\w)\((?P<bare>{_LABEL})\)"
)
_RANGE = rf"(?:{_NUMBER})(?:(?:\s+to\s+|–)(?:{_NUMBER}))?"
_LIST = re.compile(
    rf"\b(?P<kind>[Ee]xercise|[Cc]hapter)"
    rf"(?:s\s+{_RANGE}(?:,\s+{_RANGE})*(?:,?\s+(?:and|or)\s+{_RANGE})?"
    rf"|\s+(?:{_NUMBER})(?:\s+or\s+(?:{_NUMBER}))?)\b"
)
# As in "chapter 28 of that book" or "of MacKay". Where the text stops, a citation follows.
_OF_ANOTHER_BOOK = re.compile(r"\s+of\s+(?:that\s+book|[A-Z]|\Z)")
_NOT_RUNNING_TEXT = (
    nodes.reference,
    nodes.title,
    nodes.literal,
    nodes.math,
    nodes.FixedTextElement,
    nodes.citation,
    addnodes.pending_xref,
    addnodes.desc_signature,
)


class Mention(NamedTuple):
    start: int
    end: int
    kind: str
    number: str


def anchor(kind: str, number: str) -> str:
    return f"{kind}-{number.replace('.', '-')}".lower()


def mentions(text: str) -> Iterator[Mention]:
    """Find the references in `text`. In a list, the first one includes the leading word."""
    for found in _EQUATION.finditer(text):
        # In "27.8 (2.5)" the brackets hold a second value.
        if not (found["bare"] and re.search(r"\.\d+%?\s*\Z", text[: found.start()])):
            yield Mention(*found.span(), "equation", found[found.lastgroup or 0])
    for found in _LIST.finditer(text):
        if not _OF_ANOTHER_BOOK.match(text, found.end()):
            for place, number in enumerate(re.compile(_NUMBER).finditer(text, *found.span())):
                start = number.start() if place else found.start()
                yield Mention(start, number.end(), found["kind"].lower(), number[0])


def _is_running_text(node: Any) -> bool:
    return node is None or (
        not isinstance(node, _NOT_RUNNING_TEXT) and _is_running_text(node.parent)
    )


class LinkMentions(SphinxTransform):
    """Give each numbered equation an anchor, and turn each mention into a reference."""

    default_priority = 700  # before Sphinx collects a page's anchors

    def apply(self, **kwargs: Any) -> None:
        for formula in self.document.findall(nodes.math_block):
            if numbers := _TAG.findall(formula.astext()):
                formula["names"] += [anchor("equation", number) for number in numbers]
                self.document.note_explicit_target(formula)
        for element in list(self.document.findall(nodes.TextElement)):
            if _is_running_text(element):
                element[:] = list(self._linked_children(element))

    def _linked_children(self, element: Any) -> Iterator[Any]:
        # Each line of the source is a node of its own, and a mention may span two lines.
        for is_text, run in groupby(element.children, lambda node: isinstance(node, nodes.Text)):
            if not is_text:
                yield from run
                continue
            text, done = "".join(run), 0
            for mention in sorted(mentions(text)):
                yield nodes.Text(text[done : mention.start])
                yield self._reference(mention, text[mention.start : mention.end], element)
                done = mention.end
            yield nodes.Text(text[done:])

    def _reference(self, mention: Mention, words: str, element: Any) -> Any:
        kind, target = "ref", anchor(mention.kind, mention.number)
        if mention.kind == "chapter":
            start = f"notebooks/{mention.number:0>2}_"
            page = next((name for name in self.env.found_docs if name.startswith(start)), start)
            kind, target = "doc", f"/{page}"
        reference = addnodes.pending_xref(
            words,
            nodes.inline(words, words),
            refdoc=self.env.docname,
            refdomain="std",
            reftype=kind,
            reftarget=target,
            refexplicit=True,
            mention=f"{mention.kind} {mention.number}",
        )
        reference.source, reference.line = element.source, element.line
        return reference


def _explain_missing(app: Any, env: Any, node: Any, words: Any) -> Any:
    if "mention" not in node:
        return None
    logging.getLogger(__name__).warning(
        f"The text says {node.astext()!r}, but the book has no {node['mention']}. Correct the "
        "number. Write a value in brackets as maths, and follow another book's chapter or "
        "exercise with 'of that book'.",
        location=node,
    )
    return words


def setup(app: Any) -> dict[str, bool]:
    app.add_transform(LinkMentions)
    app.connect("missing-reference", _explain_missing)
    return {"parallel_read_safe": True}
