"""A document as one LaTeX file for pdflatex, plots included."""

import textwrap
from importlib import resources

from autovariate.writeups import document as doc
from autovariate.writeups.formats.base import MARGIN, Format
from autovariate.writeups.formats.latex_prose import escaped, escaped_code
from autovariate.writeups.notation.boxes import Box
from autovariate.writeups.notation.layout import lines_of, width
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.plots.drawing import COLOURS, HEIGHT, WIDTH, Label, Shape

_SCALE = 0.66  # big points to a unit of a drawing, so that two stand side by side
_LONGEST_LINE = 80  # characters of a formula, before it is broken
_CODE_COLUMNS = 108
_SECTIONS = {2: "section", 3: "subsection", 4: "subsubsection"}


def to_latex(document: doc.Document) -> str:
    preamble = (resources.files("autovariate.writeups.formats") / "templates" / "preamble.tex").read_text("utf-8")
    colours = "\n".join(rf"\definecolor{{{name}}}{{HTML}}{{{code[1:].upper()}}}" for name, code in COLOURS.items())
    parts = [preamble + colours, r"\begin{document}", rf"\heading{{{escaped(document.title)}}}"]
    parts += [escaped(document.subtitle), *_Latex(document).blocks()]
    return "\n\n".join(filter(None, [*parts, r"\end{document}"])) + "\n"


class _Latex(Format):
    def inline(self, part: str | Box) -> str:
        return escaped(part) if isinstance(part, str) else rf"\({as_latex(part)}\)"

    def heading(self, block: doc.Heading) -> str:
        return rf"\{_SECTIONS[min(block.level, 4)]}*{{\raggedright\boldmath {self.prose(block.text)}}}"

    def paragraph(self, block: doc.Paragraph) -> str:
        return self.prose(block.text)

    def equation(self, block: doc.Equation) -> str:
        return rf"\shown{{{self._formula(block)}}}"

    def _formula(self, equation: doc.Equation) -> str:
        lines, used = [""], 0.0
        for piece in lines_of(self.formula(equation)):
            if used > 10 and used + width(piece) > _LONGEST_LINE:
                lines, used = [*lines, r"\quad{}"], 0
            lines[-1], used = lines[-1] + as_latex(piece), used + width(piece)
        formula = _environment("aligned", "&" + " \\\\\n&".join(lines)) if lines[1:] else lines[0]
        formula = rf"\boxed{{{formula}}}" if equation.tone == "result" else formula
        on = rf"\qquad {self.prose(equation.on)}" if equation.on else ""
        return (r"\color{ink}" if equation.tone == "dropped" else "") + rf"\(\displaystyle {formula}\){on}"

    def working(self, block: doc.Working) -> str:
        return "\n".join(map(self._move, block.moves))

    def _move(self, move: doc.Move) -> str:
        rule = rf"\emph{{{self.prose(move.rule)}{'.' * bool(move.says)}}} " if move.rule else ""
        reason = rule + self.prose(move.says)
        if move.equation is None:
            return rf"\par {reason}\par"
        beside = len(self.plain(move.rule + move.says)) <= MARGIN
        return rf"\{'move' if beside else 'longmove'}{{{reason}}}{{{self._formula(move.equation)}}}"

    def listing(self, block: doc.Listing) -> str:
        lines = "\n".join(rf"\item {self.prose(item)}" for item in block.items)
        return _environment("enumerate" if block.numbered else "itemize", lines)

    def table(self, block: doc.Table) -> str:
        head, *rows = (" & ".join(line) + r" \\" for line in self.cells(block))
        columns = "{" + "".join("l" if wordy else "r" for wordy in block.wordy_columns()) + "}"
        # A table that is shrunk to the page's width cannot break across pages, so a long one is set in parts.
        parts = [[r"\toprule", head, r"\midrule", *rows[i : i + 35], r"\bottomrule"] for i in range(0, len(rows), 35)]
        return "\n".join(rf"\shown{{{_environment('tabular', part, columns)}}}" for part in map("\n".join, parts))

    def code(self, block: doc.Code) -> str:
        wrap = textwrap.TextWrapper(_CODE_COLUMNS, subsequent_indent=" " * 8, break_on_hyphens=False).fill
        wrapped = "\n".join(map(wrap, block.source.rstrip().split("\n"))).split("\n")
        size = r"\footnotesize" if max(map(len, wrapped)) < 96 else r"\scriptsize"
        listing = size + "\n" + _environment("alltt", "\n".join(map(escaped_code, wrapped)))
        # A short listing stays on one page.
        return _environment("minipage", listing, r"{\linewidth}") if len(wrapped) < 25 else f"{{{listing}}}"

    def figures(self, block: doc.Figures) -> str:
        plots = list(map(self._figure, block.figures))
        if block.beside:
            return rf"\beside{{{self.table(block.beside)}}}{{{''.join(plots)}}}"
        return "\n\n".join(r"\medskip" + "\\hfill\n".join(plots[i : i + 2]) for i in range(0, len(plots), 2))

    def _figure(self, figure: doc.Figure) -> str:
        paths = "\n".join(map(_path, figure.drawing.shapes))
        strokes = rf"\put(0,{HEIGHT}){{\strokes{{q {_SCALE} 0 0 -{_SCALE} 0 0 cm 1 J 1 j" + f"\n{paths} Q}}}}"
        body = "\n".join([strokes, *map(self._label, figure.drawing.labels)])
        picture = _environment("picture", body, f"({WIDTH},{HEIGHT})")
        return rf"\plot{{\setlength{{\unitlength}}{{{_SCALE}bp}}{picture}}}{{{self.prose(figure.caption)}}}"

    def _label(self, label: Label) -> str:
        side = {"start": "l", "middle": "c", "end": "r"}[label.anchor]
        text = rf"\color{{{label.colour}}}{self.inline(label.text)}"
        return rf"\put({label.x:.1f},{HEIGHT - label.y:.1f}){{\makebox[0pt][{side}]{{{text}}}}}"


def _environment(name: str, body: str, arguments: str = "") -> str:
    return f"\\begin{{{name}}}{arguments}\n{body}\n\\end{{{name}}}"


def _path(shape: Shape) -> str:
    """In PDF's own drawing operators, which need no package."""
    if not shape.paths:
        return "q Q"
    colour = " ".join(f"{level / 255:.3f}" for level in bytes.fromhex(COLOURS[shape.colour][1:]))
    moves = [f"{x:.1f} {y:.1f} {'l' if i else 'm'}" for path in shape.paths for i, (x, y) in enumerate(path)]
    outline = "\n".join(" ".join(moves[i : i + 8]) for i in range(0, len(moves), 8))
    if not shape.width:
        return f"{colour} rg {outline} f"
    return f"{colour} RG {shape.width} w [{'4 3' * shape.dashed}] 0 d {outline} S"
