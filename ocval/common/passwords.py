"""Keeping a database's password out of messages, wherever the user typed it."""

import re

#: A URL that was read as a path may have lost a slash, or have had them turned round.
_IN_URL = re.compile(
    r"""(?ix)
    ( (?: \bpostgres[\w+]*:[/\\]* | \b[a-z][\w+]+:// ) [^:/\\\s]* : )
    (?: \S* | (?!\d+\b) [^@\n]* ) @"""
)
#: An option of a URL, or libpq's keyword form.
_AS_KEYWORD = re.compile(
    r"""(?i)((?:password|passwd|\bpwd)\s*(?:=|%3D)\s*)(?:\\?'(?:\\.|[^'\n])*'|[^\s&]+)"""
)


def hidden(text: str) -> str:
    return _AS_KEYWORD.sub(r"\1***", _IN_URL.sub(r"\1***@", text))
