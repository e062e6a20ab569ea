"""LaTeX to the tokens of the grammar. What only changes the look of a formula is dropped here."""

import re
from collections.abc import Callable

from lark import Token

from autovariate.errors import suggestion
from autovariate.formula import limits
from autovariate.formula.tokens import SIGNS, Fault, Scope, bracketed, like, scan_one, start_of, token
from autovariate.formula.vocabulary import FUNCTIONS, GREEK, spelled

_SIGNS = {
    **{"cdot times ast cdotp *": "*", "div": "/", "pm": "±", "bmod mod": "%", "surd": "√"},
    **{"le leq leqslant leqq": "<=", "ge geq geqslant geqq": ">=", "lt": "<", "gt": ">", "ne neq": "!="},
    **{"in": "∈", "propto": "∝", "equiv coloneqq triangleq doteq": "=", "forall": "∀", "colon": ":", "mid": ";"},
    **{"{ lbrace": "{", "} rbrace": "}", "lbrack": "[", "rbrack": "]", "vert | Vert": "|"},
    **{"lfloor": "⌊", "rfloor": "⌋", "lceil": "⌈", "rceil": "⌉", "sum": "∑", "prod": "∏", "int": "∫"},
    **{"land wedge &": "&", "lor vee": "∨", "cup": "∪", "neg lnot sim": "~"},
    **{"infty infin": "∞", "R Reals reals": "ℝ", "N": "ℕ", "Z": "ℤ"},
}
_SYMBOLS = spelled({names: SIGNS[sign] for names, sign in _SIGNS.items()})
_SYMBOLS |= {"lvert": ("BAR_OPEN", "|"), "rvert": ("BAR_CLOSE", "|"), "quad": ("GAP", " "), "qquad": ("GAP", " ")}
_SYMBOLS |= {"over": ("MARK", "over"), "choose": ("MARK", "choose"), "ell": ("NAME", "l")}
_SYMBOLS |= {start + name: ("WORD", name) for name in GREEK.values() for start in ("", "var", "up")}
_WORDS = {"hbar", "Pr", "lg", "Re", "Im", *FUNCTIONS}
_STACKS = spelled({"frac dfrac tfrac cfrac nicefrac sfrac": "over", "binom dbinom tbinom": "choose"})
_UPRIGHT = re.compile(r"text(rm|tt|it|bf|normal)?|[mh]box|math(rm|it|tt|sf|op)|operatorname\*?")
_FONTS = re.compile(r"math(bf|bb|bbm|ds|cal|scr|frak)|boldsymbol|bm|boxed|Bbb")
_ACCENTS = spelled({"bar overline": "bar", "hat widehat": "hat", "tilde widetilde": "tilde"})
_DOUBLED = {"R": "ℝ", "N": "ℕ", "Z": "ℤ", "1": "𝟙"}
_ROWS = {"cases", "dcases", "cases*", "dcases*", "array", "matrix", "tabular"}

_UNSEEN = r"""(?x)(?:\\[,;:!> ()\[\]\n] | [\s$~\u200b\ufeff] | %.* | \{\s*\}(?!\s*_)
    | \\(?:label|tag|[hv]space|[hv]?phantom|color)\*?\s*\{[^{}]*\}
    | \\(?:(?:display|text|script|scriptscript)style | (?:no)?limits | nonumber | notag | hline | hfill | middle
        | [bB]igg?[lrm]? | (?:neg)?(?:thin|med|thick|en)?space | (?:math)?strut | rm | it | bf | cal)(?![A-Za-z]))*"""
_HYPERGEOMETRIC = r"(?<![A-Za-z0-9)])(?:\{\s*\}\s*)?_\{?(\d)\}?\s*(?:\\!)?(?:F|\\\w+\s*\{F\})_\{?(\d)\}?"
_HALF_LINE = r"\s*(?:\{\s*(?:[+*]|\\ast|(?:>|\\geq?)\s*0)\s*\}|[+*])"  # the mark on ℝ⁺ or ℕ*
_ESCAPED = re.compile("\a(?:lpha|rc)|\b(?:eta|inom|egin|ig|ar)|\frac|\t(?:heta|imes|frac)|\r(?:ight|ho)|\var")
_ESCAPED_IN_LATEX = re.compile("\t(?:ext|an|au)|\n(?:u|eq?)(?![A-Za-z^])")  # these may also be honest white space


def check_escapes(text: str) -> None:
    """Between ordinary quotes, the backslash and t of \\theta become a tab."""
    found = _ESCAPED.search(text) or ("\\" in text and _ESCAPED_IN_LATEX.search(text))
    if found:
        raise Fault("A backslash was lost here. In Python, write LaTeX as a raw string: r'...'.", found.start())


def scan_latex(scope: Scope, start: int) -> list[Token]:
    scanner = _Scanner(scope.text, start)
    tokens = scanner.run()
    if scanner.place < len(scope.text):
        raise Fault("This '}' has no matching opening bracket.", scanner.place)
    return tokens


class _Scanner:
    def __init__(self, text: str, start: int) -> None:
        self.text, self.place, self.depth = text, start, 0
        self.rows: list[bool] = []  # for each open environment, whether & and \\ part its cells
        self.upright = False  # letters make words, not products

    def take(self, pattern: str) -> re.Match[str] | None:
        found = re.compile(pattern).match(self.text, self.place)
        self.place = found.end() if found else self.place
        return found

    def made(self, kind: str, value: str, start: int) -> Token:
        return token(kind, value, start, self.place)

    def run(self, stop: str = "}") -> list[Token]:
        """The tokens up to the closing brace, or the end."""
        tokens: list[Token] = []
        while True:
            start, unseen = self.place, self.take(_UNSEEN)
            if unseen and re.search(r"\\[ ;]|~|\$\s+\$", unseen[0]) and not self.upright:
                tokens.append(self.made("GAP", " ", start))
            if self.text[self.place : self.place + 1] in ("", stop):
                return tokens
            tokens += self.next()

    def nested(self, read: Callable[[], list[Token]], upright: bool = False) -> list[Token]:
        if self.depth >= 2 * limits.MAX_BRACKETS:  # a command and its braces count one each
            raise Fault(f"Brackets may nest {limits.MAX_BRACKETS} deep at most.", self.place)
        before = self.depth, self.upright
        self.depth, self.upright = self.depth + 1, self.upright or upright
        tokens = read()
        self.depth, self.upright = before
        return tokens

    def group(self, closing: str = "}") -> list[Token]:
        start, self.place = self.place, self.place + 1
        inner = self.nested(lambda: self.run(closing), upright=bool(self.take(r"\s*\\rm\b")))
        if not self.take(re.escape(closing)):
            raise Fault(f"This {self.text[start]!r} is never closed.", start)
        return [token("OPEN", "{", start, start + 1), *inner, self.made("CLOSE", "}", self.place - 1)]

    def argument(self) -> list[Token]:
        """A group, or else one digit, letter or command, as TeX takes it."""
        self.take(r"\s*")
        start = self.place
        if start == len(self.text):
            raise Fault("The formula ends too early.", start)
        if self.text[start] == "{":
            return self.group()
        if single := self.take("[A-Za-z0-9]"):
            return bracketed([self.made("NUMBER" if single[0].isdigit() else "NAME", single[0], start)])
        if self.text[start] == "}" or not (inner := self.nested(self.next)):
            raise Fault("An argument is missing here.", start)
        return bracketed(inner)

    def next(self) -> list[Token]:
        start = self.place
        if found := self.take(_HYPERGEOMETRIC):
            return [self.made("WORD", f"{found[1]}F{found[2]}", start)]
        if found := self.take(r"(?s)\\(operatorname\*|[A-Za-z]+|.)"):
            return self.command(self.made("", found[1], start))
        if self.text[start] == "{":
            return self.loose_group()
        if self.take(r"\^(?=\s*[-(])|\*\*"):  # not TeX, but often typed in it
            return [self.made("POWER", "^", start)]
        if found := self.take(r"[\^_]"):
            return [self.made("RAISED" if found[0] == "^" else "SUB", found[0], start), *self.script(found[0])]
        if self.take("&"):
            return [self.made("MARK", ",", start) if any(self.rows) else self.made("GAP", " ", start)]
        if self.take(r"\.(?=\s*(?:[}$]|\\(?:end|\\|label|tag|nonumber|[\])])|$))"):
            return [self.made("MARK", ";", start)]
        if found := self.take(r"([AB])i'"):
            return [self.made("WORD", f"airy{found[1].lower()}iprime", start)]
        if self.take(r"o[./]w\b\.?"):
            return [self.made("MARK", "otherwise", start)]
        if found := self.take(r"[A-Za-z][A-Za-z0-9]*(?:\\_[A-Za-z0-9]+)*" if self.upright else "[A-Za-z]+"):
            return [self.made("WORD" if self.upright else "NAME", found[0].replace("\\", ""), start)]
        if found := self.take(r"[0-9]+(?:(?:\{,\}|\\,)[0-9]{3}(?![0-9^]))+|[0-9]+(?=_)"):
            return [self.made("NUMBER", re.sub(r"\D", "", found[0]), start)]
        tokens, self.place = scan_one(self.text, start, start + 1 if self.text[start].isalpha() else len(self.text))
        return tokens

    def script(self, mark: str) -> list[Token]:
        start = self.place
        if found := self.take(_HALF_LINE):
            return bracketed([self.made(*(("NUMBER", "0") if "\\ge" in found[0] else ("NAME", "+")), start)])
        if mark == "^" and (found := self.take(r"[0-9]+(?:\.[0-9]+)?")):  # x^10 is meant as it is typed
            return bracketed([self.made("NUMBER", found[0], start)])
        return [] if self.text.startswith(("[", "("), start) else self.argument()

    def loose_group(self) -> list[Token]:
        """Braces that are no argument group nothing where they hold words, a lone sign, or a whole formula."""
        start, outermost = self.place, self.depth == 0 and not self.rows
        opening, *inner, closing = self.group()
        before, after = self.text[max(0, start - 8) : start], self.text[self.place : self.place + 8]
        in_prose = re.search(r"(^|[a-z]{2}\s|[,$])\s*$", before) and re.match(r"\s*($|[,.$]|[a-z]{2})", after)
        unbalanced = sum((part.type == "OPEN") - (part.type == "CLOSE") for part in inner)
        is_letter = len(inner) == 1 and (inner[0].type in ("NUMBER", "NAME") or inner[0] in GREEK.values())
        words = all(part.type in ("WORD", "MARK", "GAP") and part not in _STACKS.values() for part in inner)
        words = words or len(inner) == 1
        is_formula = self.text.startswith("{\\displaystyle", start) or any(part.type == "RELATION" for part in inner)
        whole = (outermost and in_prose and is_formula) or self.text.startswith(
            ("{\\begin{align", "{\\begin{split"), start
        )
        return inner if whole or unbalanced or (words and not is_letter) else [opening, *inner, closing]

    def command(self, name: Token) -> list[Token]:
        if name in _SYMBOLS:
            return [like(name, *_SYMBOLS[name])]
        if name in _STACKS:
            return [like(name, "STACK", _STACKS[name]), *self.argument(), *self.argument()]
        if _UPRIGHT.fullmatch(name) or _FONTS.fullmatch(name) or name in _ACCENTS:
            return self.styled(name)
        match name.value:
            case "dots" | "ldots" | "cdots" | "dotsc" | "dotsb":
                return [like(name, "MARK", ","), like(name, "DOTS"), like(name, "MARK", ",")]
            case "\\" | "cr" | "newline":
                self.take(r"\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\]")
                return [like(name, "MARK", ";") if any(self.rows) else like(name, "GAP")]
            case "sqrt" if not self.take(r"\s*(?=\()"):
                degree = self.group("]") if self.take(r"\s*(?=\[)") else bracketed([like(name, "NUMBER", "2")])
                return [like(name, "STACK", "root"), *degree, *self.argument()]
            case "genfrac" if self.take(r"(?:\s*\{[()]?\}){2}\s*\{0pt\}\s*\{\d?\}"):
                return [like(name, "STACK", "choose"), *self.argument(), *self.argument()]
            case "left" | "right":
                return [self.fence(name)]
            case "begin" | "end":
                return self.environment(name)
        if name in _WORDS:
            return [like(name, "WORD")]
        hint = suggestion(name, [*_SYMBOLS, *_STACKS, "sqrt", "exp", "left", "right"])
        raise Fault(f"The command \\{name[:40]} is not read.{hint}", name)

    def styled(self, name: Token) -> list[Token]:
        _, *inner, _ = self.nested(self.argument, upright=bool(_UPRIGHT.fullmatch(name)))
        if name in _ACCENTS and (len(inner) != 1 or not inner[0].isalpha()):
            raise Fault("An accent makes a new name of one letter, and is not read on more.", name)
        if len(inner) != 1:
            return inner
        [only] = inner
        if name in ("mathbb", "mathbf", "mathds", "mathbbm", "Bbb") and only in _DOUBLED:
            return [self.made("NAME", _DOUBLED[only], start_of(name))]
        return [self.made("WORD" if name in _ACCENTS else only.type, only + _ACCENTS.get(name, ""), start_of(name))]

    def fence(self, side: Token) -> Token:
        if self.take(r"\s*\."):
            return self.made(*(("OPEN", "{") if side == "left" else ("CLOSE", ".")), start_of(side))
        tokens = self.nested(self.next) if self.take(r"\s*(?=[^{}\s])") else []
        if len(tokens) != 1 or not tokens[0].type.startswith(("OPEN", "CLOSE", "BAR")):
            raise Fault(f"A bracket is expected after \\{side}.", side)
        kind, value = ("OPEN" if side == "left" else "CLOSE"), tokens[0].value  # \left]0, 1\right[ is an interval
        turned = {"OPEN": {"]": "("}, "CLOSE": {"[": ")"}}[kind].get(value, value)
        return self.made("BAR_" * (value == "|") + kind, turned, start_of(side))

    def environment(self, side: Token) -> list[Token]:
        found = self.take(r"\s*\{([A-Za-z]+\*?)\}")
        if not found or (side == "end" and not self.rows):
            raise Fault(f"\\{side} is not expected here.", side)
        if side == "end":
            return [like(side, "CLOSE", "}")] if self.rows.pop() else []
        braced = re.search(r"\\(\{|lbrace)[\s{]*$", self.text[max(0, start_of(side) - 20) : start_of(side)])
        self.rows.append(found[1] in _ROWS or bool(braced))
        if found[1] in ("array", "tabular", "alignat", "alignedat"):
            self.take(r"\s*\{(?:[^{}]|\{[^{}]*\})*\}")
        return [like(side, "OPEN", "{")] if self.rows[-1] else []
