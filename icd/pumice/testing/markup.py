"""Self-contained HTML pages, in which every string is text unless it is marked as HTML."""

import base64
import hashlib
import html
import re
from pathlib import Path

_COLOR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Markup(str):
    """Text that is already HTML. Every other string is escaped on its way into an element."""


def printable(text: str) -> str:
    """Without colour codes, and with the characters that XML and terminals cannot take written as escapes."""
    plain = _COLOR_CODE.sub("", text).replace("\r\n", "\n")
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], plain)


def _escape(text: str) -> str:
    return html.escape(printable(text))


def element(tag: str, *children: str, **attributes: str) -> Markup:
    opening = "".join(f' {name.rstrip("_")}="{_escape(value)}"' for name, value in attributes.items())
    if tag in ("meta", "img", "input"):
        return Markup(f"<{tag}{opening}>")
    content = "".join(child if isinstance(child, Markup) else _escape(child) for child in children)
    return Markup(f"<{tag}{opening}>{content}</{tag}>")


def data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def page(title: str, *content: str, script: str = "") -> str:
    """A page whose policy lets it load nothing, and run nothing but `script`."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'" if script else _POLICY
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", content=policy, **{"http-equiv": "Content-Security-Policy"}),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", title),
        element("style", Markup(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))),
    )
    body = element("body", *content, *([element("script", Markup(script))] if script else []))
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en')}\n"
