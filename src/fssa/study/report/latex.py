"""Tables that any LaTeX engine compiles, with no package but booktabs."""

import re
import unicodedata

from tabulate import tabulate


def _pairs(characters: str, commands: str, form: str) -> dict[str, str]:
    return {c: form % command for c, command in zip(characters, commands.split(), strict=True)}


_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **_pairs(
        "\\^~<>|'`°µ±×÷·‰€£§©…–—‘’“”¡¿",
        "textbackslash textasciicircum textasciitilde textless textgreater textbar "
        "textquotesingle textasciigrave textdegree textmu textpm texttimes textdiv "
        "textperiodcentered textperthousand texteuro pounds S copyright dots textendash "
        "textemdash textquoteleft textquoteright textquotedblleft textquotedblright "
        "textexclamdown textquestiondown",
        "\\%s{}",
    ),
    **_pairs("ßøØæÆœŒłŁı", "ss o O ae AE oe OE l L i", "\\%s{}"),
    # The default encoding lacks these.
    **_pairs(
        'ðÐþÞđĐŋŊ«»"',
        "dh DH th TH dj DJ ng NG guillemotleft guillemotright textquotedbl",
        "{\\fontencoding{T1}\\selectfont\\%s}",
    ),
    **_pairs(
        "αβγδεϵζηθϑικλμνξπρσςτυφϕχψωΓΔ∆ΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta varepsilon epsilon zeta eta theta vartheta iota kappa lambda mu nu "
        "xi pi rho sigma varsigma tau upsilon varphi phi chi psi omega Gamma Delta Delta Theta "
        "Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
        "\\ensuremath{\\%s}",
    ),
    **_pairs(
        "≤≥≈≠∞→←∂∇√∝∼",
        "leq geq approx neq infty rightarrow leftarrow partial nabla surd propto sim",
        "\\ensuremath{\\%s}",
    ),
    **_pairs("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "A B E Z H I K M N O P T X o", "%s"),
    "−": "\\ensuremath{-}",
}
_ACCENTS = _pairs(
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
    "` ' ^ ~ = u . \" r H v d textcommabelow c",
    "\\%s{%%s}",
) | {"\u0328": "{\\fontencoding{T1}\\selectfont\\k{%s}}"}
_SCRIPTS = {"<super>": "\\textsuperscript{%s}", "<sub>": "\\textsubscript{%s}"}


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if marks and letter.isascii() and letter.isalpha() and set(marks) <= _ACCENTS.keys():
        for mark in marks:
            letter = _ACCENTS[mark] % letter
        return letter
    kind = unicodedata.decomposition(character).partition(" ")[0]
    if kind.startswith("<"):
        return _SCRIPTS.get(kind, "%s") % escaped(unicodedata.normalize("NFKC", character))
    # XeTeX and LuaTeX can set any character. pdfTeX would stop, so it gets the code point.
    code = f"{ord(character):04X}"
    return f'\\ifdefined\\Umathcode\\char"{code}{{}}\\else{{[U+{code}]}}\\fi{{}}'


def escaped(text: str) -> str:
    commands = "".join(map(_character, unicodedata.normalize("NFC", text)))
    # Two hyphens would join, and a bracket or a star after a line break would be its argument.
    return re.sub(r"^(?=[\[*])|(?<=-)(?=-)", "{}", commands)


def latex_table(rows: list[list[str]]) -> str:
    cells = [[escaped(cell) for cell in row] for row in rows]
    lines = tabulate(cells, "firstrow", "latex_raw", disable_numparse=True).split("\n")
    rules = iter(["\\toprule", "\\midrule", "\\bottomrule"])
    return "\n".join(next(rules) if line == "\\hline" else line for line in lines)
