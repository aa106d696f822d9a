"""HTML as a tree of elements. The library escapes all text when it writes the tree, so a user's words stay text."""

from __future__ import annotations

from xml.etree.ElementTree import Element, tostring


def element(selector: str, *children: Element | str, **attributes: str) -> Element:
    """`selector` is a tag with any classes, as in "p.note". An underscore in an attribute's name is a hyphen."""
    tag, *classes = selector.split(".")
    node = Element(tag, {name.replace("_", "-"): value for name, value in attributes.items()})
    if classes:
        node.set("class", " ".join(classes))
    for child in children:
        if not isinstance(child, str):
            node.append(child)
        elif len(node):
            node[-1].tail = (node[-1].tail or "") + child
        else:
            node.text = (node.text or "") + child
    return node


def written(node: Element) -> str:
    return tostring(node, encoding="unicode", method="html")
