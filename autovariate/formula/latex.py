"""LaTeX to the tokens of the grammar. What only changes the look of a formula is dropped here."""

import re

from lark import Token

from autovariate.errors import suggestion
from autovariate.formula import limits
from autovariate.formula.tokens import NUMBER, SIGNS, Fault, Scope, bracketed, like, scan_one, token
from autovariate.formula.vocabulary import FUNCTIONS, GREEK


def _commands(table: dict[str, tuple[str, str]]) -> dict[str, tuple[str, str]]:
    return {name: meaning for names, meaning in table.items() for name in names.split()}


_SYMBOLS = _commands(
    {
        **{names: SIGNS[sign] for names, sign in {
            "cdot times ast cdotp *": "*", "div": "/", "le leq leqslant leqq": "<=", "ge geq geqslant geqq": ">=",
            "lt": "<", "gt": ">", "ne neq": "!=", "in": "∈", "propto": "∝", "equiv coloneqq triangleq doteq": "=",
            "{ lbrace": "{", "} rbrace": "}", "lbrack": "[", "rbrack": "]", "lfloor": "⌊", "rfloor": "⌋",
            "lceil": "⌈", "rceil": "⌉", "vert | Vert": "|", "land wedge &": "&", "lor vee": "∨", "neg lnot sim": "~",
            "infty infin": "∞", "R Reals reals": "ℝ", "N": "ℕ", "Z": "ℤ", "sum": "∑", "prod": "∏", "int": "∫",
            "pm": "±", "forall": "∀", "bmod mod": "%", "colon": ":", "mid": ";", "surd": "√",
        }.items()},
        "lvert": ("BAR_OPEN", "|"),
        "rvert": ("BAR_CLOSE", "|"),
        "over": ("MARK", "over"),
        "choose": ("MARK", "choose"),
        "quad qquad": ("GAP", " "),
        "ell": ("NAME", "l"),
        "hbar": ("WORD", "hbar"),
        "Pr": ("WORD", "Pr"),
        "omicron": ("NAME", "o"),
    }
)  # fmt: skip
_STACKS = _commands(
    {"frac dfrac tfrac cfrac nicefrac sfrac": ("STACK", "over"), "binom dbinom tbinom": ("STACK", "choose")}
)
_UNSEEN = re.compile(
    r"""\\(?:[,;:!> ()\[\]\n]|(?:(?:display|text|script|scriptscript)style|(?:no)?limits|nonumber|notag|hline|middle
        |[bB]igg?[lrm]?|(?:neg)?(?:thin|med|thick)space|enspace|space|strut|mathstrut|rm|it|bf|cal|hfill)(?![A-Za-z])
        |(?:label|tag|[hv]space|[hv]?phantom|color)\*?\s*\{[^{}]*\})|[\s$~\u200b\ufeff]|%.*|\{\s*\}(?!\s*_)""",
    re.VERBOSE,
)
_COMMAND = re.compile(r"\\([A-Za-z]+\*?(?<!(?<!operatorname)\*)|.)", re.DOTALL)
_HYPERGEOMETRIC = re.compile(
    r"(?<![A-Za-z0-9)])(?:\{\s*\}\s*)?_\{?(\d)\}?\s*(?:\\!)?\s*(?:F|\\(?:mathrm|operatorname)\s*\{F\})_\{?(\d)\}?"
)
_UPRIGHT = {
    "text",
    "textrm",
    "texttt",
    "textit",
    "textbf",
    "textnormal",
    "mbox",
    "hbox",
    "mathrm",
    "mathit",
    "mathtt",
    "mathsf",
}
_UPRIGHT |= {"operatorname", "operatorname*", "mathop"}
_FONTS = {"mathbf", "mathbb", "mathbbm", "mathds", "mathcal", "mathscr", "mathfrak", "boldsymbol", "bm", "boxed", "Bbb"}
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde"}
_ROWS = {"cases", "dcases", "cases*", "dcases*", "array", "matrix", "tabular"}
_FUNCTIONS = {"lg", "Re", "Im", "erf", "erfc", "sech", "csch", "sgn", *FUNCTIONS}


def scan_latex(scope: Scope, start: int) -> list[Token]:
    scanner = _Scanner(scope, start)
    tokens = scanner.run()
    if scanner.place < len(scope.text):
        raise Fault("This '}' has no matching opening bracket.", scanner.place)
    return tokens


class _Scanner:
    def __init__(self, scope: Scope, start: int) -> None:
        self.scope, self.text, self.place = scope, scope.text, start
        self.depth = 0
        self.rows: list[bool] = []  # for each open environment, whether & and \\ part its cells
        self.upright = False

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        found = re.compile(pattern).match(self.text, self.place)
        self.place = found.end() if found else self.place
        return found

    def skip(self) -> None:
        while self.take(_UNSEEN):
            pass

    def run(self, stop: str = "}") -> list[Token]:
        """The tokens up to the closing brace, or the end."""
        tokens: list[Token] = []
        while True:
            start = self.place
            self.skip()
            if len(re.findall(r"\\[ ;]|~", self.text[start : self.place])) > 0 and not self.upright:
                tokens.append(token("GAP", " ", start, self.place))
            if self.place >= len(self.text) or self.text[self.place] == stop:
                return tokens
            tokens += self.next()

    def nested(self, read: str, *args: str) -> list[Token]:
        self.depth += 1
        if self.depth > 2 * limits.MAX_BRACKETS:
            raise Fault(f"Brackets may nest {limits.MAX_BRACKETS} deep at most.", self.place)
        tokens = getattr(self, read)(*args)
        self.depth -= 1
        return tokens

    def group(self, closing: str = "}") -> list[Token]:
        start, self.place = self.place, self.place + 1
        inner = self.nested("run", closing)
        if not self.take(re.escape(closing)):
            raise Fault(f"This {self.text[start]!r} is never closed.", start)
        return [token("OPEN", "{", start, start + 1), *inner, token("CLOSE", "}", self.place - 1, self.place)]

    def argument(self) -> list[Token]:
        """A group, or else one digit, letter or command, as TeX takes it."""
        self.take(r"\s*")
        start = self.place
        if self.text.startswith("{", start):
            return self.group()
        if single := self.take("[A-Za-z0-9]"):
            return bracketed([token("NUMBER" if single[0].isdigit() else "NAME", single[0], start, self.place)])
        inner = self.nested("next") if start < len(self.text) and self.text[start] != "}" else []
        if not inner:
            raise Fault(
                "The formula ends too early." if start == len(self.text) else "An argument is missing here.", start
            )
        return bracketed(inner)

    def next(self) -> list[Token]:
        start = self.place
        if found := self.take(_HYPERGEOMETRIC):
            return [token("WORD", f"{found[1]}F{found[2]}", start, self.place)]
        if found := self.take(_COMMAND):
            return self.command(token("", found[1], start, self.place))
        if self.text[start] == "{":
            return self.loose_group()
        if found := self.take(r"\^(?=\s*[-(])|\*\*"):  # not TeX, but often typed in it
            return [token("POWER", "^", start, self.place)]
        if found := self.take(r"[\^_]"):
            return [token("RAISED" if found[0] == "^" else "SUB", found[0], start, self.place), *self.script(found[0])]
        if self.take("&"):
            return [token("MARK", ",", start, self.place)] if any(self.rows) else [token("GAP", " ", start, self.place)]
        if found := self.take(r"o\.w\.?"):
            return [token("MARK", "otherwise", start, self.place)]
        if found := self.take(r"[A-Za-z][A-Za-z0-9]*(?:\\_[A-Za-z0-9]+)*" if self.upright else "[A-Za-z]+"):
            return [token("WORD" if self.upright else "NAME", found[0].replace("\\", ""), start, self.place)]
        if found := self.take(r"(?:[0-9]+(?:\{,\}[0-9]{3})+|[0-9]+(?=_))"):
            return [token("NUMBER", found[0].replace("{,}", ""), start, self.place)]
        tokens, self.place = scan_one(self.text, start, start + 1 if self.text[start].isalpha() else len(self.text))
        return tokens

    def script(self, mark: str) -> list[Token]:
        start = self.place
        if found := self.take(
            r"\s*\{?\s*(\+|\*|\\ast|(?:>|\\geq?|\\ge)\s*0)\s*(?<=[+*t0])\}" r"|\s*(\+|\*)"
        ):  # as in ℝ⁺
            return bracketed([token("NUMBER", "0" if "\\ge" in found[0] else "1", start, self.place)])
        if mark == "^" and (
            found := self.take(
                NUMBER.split("(?:[eE]")[0].replace(r"\.(?!\.)[0-9]*", r"\.[0-9]+").replace("(?:_[0-9]+)*", "")
            )
        ):
            return bracketed([token("NUMBER", found[0], start, self.place)])
        if self.text.startswith(("[", "("), start):
            return []
        return self.argument()

    def loose_group(self) -> list[Token]:
        """Braces that are no argument group nothing, where they hold one sign, words, or the whole formula."""
        start = self.place
        was_upright, self.upright = (
            self.upright,
            self.upright or bool(re.match(r"\{\s*\\rm\b", self.text[start : start + 9])),
        )
        opening, *inner, closing = self.group()
        self.upright = was_upright
        whole = (
            not _UNSEEN.sub("", self.text[:start] + self.text[self.place :]).strip(".,")
            if self.depth == 0 and start < 20
            else False
        )
        whole = whole and any(part == "=" for part in inner)
        balance = sum((part.type == "OPEN") - (part.type == "CLOSE") for part in inner)
        words = all(part.type in ("WORD", "MARK", "GAP") for part in inner)
        single = (
            len(inner) == 1
            and inner[0].type != "NUMBER"
            and self.text[:start].rstrip()[-1:] in ("", *"{}()[]=+-*/,&^_ ")
            or len(inner) == 1
            and inner[0].type not in ("NUMBER", "NAME")
        )
        return inner if whole or balance or words or single else [opening, *inner, closing]

    def command(self, name: Token) -> list[Token]:
        letter = (
            name.removeprefix("var").removeprefix("up")
            if name.removeprefix("var").removeprefix("up") in GREEK.values()
            else ""
        )
        if letter:
            return [like(name, "NAME", letter)]
        if name in _SYMBOLS:
            return [like(name, *_SYMBOLS[name])]
        if name in _STACKS:
            return [like(name, *_STACKS[name]), *self.argument(), *self.argument()]
        if name in _UPRIGHT or name in _FONTS or name in _ACCENTS:
            return self.styled(name)
        if name in ("dots", "ldots", "cdots", "dotsc", "dotsb"):
            return [like(name, "MARK", ","), like(name, "DOTS"), like(name, "MARK", ",")]
        if name in ("\\", "cr", "newline"):
            self.take(r"\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\]")
            return [like(name, "MARK", ";") if any(self.rows) else like(name, "GAP")]
        if name == "sqrt":
            self.take(r"\s*")
            degree = (
                self.group("]") if self.text.startswith("[", self.place) else bracketed([like(name, "NUMBER", "2")])
            )
            if self.text.startswith("(", self.place):
                return [like(name, "WORD")]
            return [like(name, "STACK", "root"), *degree, *self.argument()]
        if name == "genfrac" and self.take(r"(?:\s*\{[()]?\}){2}\s*\{0pt\}\s*\{\d?\}"):
            return [like(name, "STACK", "choose"), *self.argument(), *self.argument()]
        if name in ("left", "right"):
            return self.fence(name)
        if name in ("begin", "end"):
            return self.environment(name)
        if name in _FUNCTIONS:
            return [like(name, "WORD")]
        known = suggestion(name, [*_SYMBOLS, *_STACKS, *GREEK.values(), "sqrt", "exp", "left", "right"])
        raise Fault(f"The command \\{name[:40]} is not read.{known}", name)

    def styled(self, name: Token) -> list[Token]:
        was_upright, self.upright = self.upright, self.upright or name in _UPRIGHT
        opening, *inner, closing = self.argument()
        self.upright = was_upright
        if len(inner) != 1:
            return inner if name not in _ACCENTS else [opening, *inner, closing]
        [only] = inner
        value = only + _ACCENTS.get(name, "")
        if name in ("mathbb", "mathbf", "mathds", "mathbbm", "Bbb") and only in ("R", "N", "Z", "1"):
            return [token("NAME", dict(zip("RNZ1", "ℝℕℤ𝟙", strict=True))[only], name.start_pos or 0, self.place)]
        return [token("WORD" if name in _ACCENTS else only.type, value, name.start_pos or 0, self.place)]

    def fence(self, side: Token) -> list[Token]:
        self.take(r"\s*")
        if self.take(r"\."):
            if side == "left":
                return [like(side, "OPEN", "{")]
            return [token("CLOSE", ".", side.start_pos or 0, self.place)]
        tokens = self.nested("next") if self.place < len(self.text) and self.text[self.place] not in "{}" else []
        if len(tokens) != 1 or not tokens[0].type.startswith(("OPEN", "CLOSE", "BAR")):
            raise Fault(f"A bracket is expected after \\{side}.", side)
        kind = tokens[0].type if not tokens[0].type.startswith("BAR") else "BAR_OPEN" if side == "left" else "BAR_CLOSE"
        return [token(kind, tokens[0].value, side.start_pos or 0, self.place)]

    def environment(self, side: Token) -> list[Token]:
        found = self.take(r"\s*\{([A-Za-z]+\*?)\}")
        if not found or (side == "end" and not self.rows):
            raise Fault(f"\\{side} is not expected here.", side)
        name = found[1]
        if side == "end":
            return [like(side, "CLOSE", "}")] if self.rows.pop() else []
        braced = self.text[: side.start_pos].rstrip().endswith(("\\{", "\\lbrace"))
        self.rows.append(name in _ROWS or braced)
        if name in ("array", "tabular", "alignat", "alignedat"):
            self.take(r"\s*\{(?:[^{}]|\{[^{}]*\})*\}")
        return [like(side, "OPEN", "{")] if self.rows[-1] else []
