"""A document as one LaTeX file for pdflatex, plots included."""

import textwrap
from importlib import resources

from autovariate.writeups.document import (
    Beside,
    Block,
    Code,
    Document,
    Equation,
    Figure,
    Figures,
    Heading,
    Listing,
    Move,
    Paragraph,
    Prose,
    Table,
    Working,
    fits_margin,
    inline_box,
)
from autovariate.writeups.formats.latex_prose import escaped, escaped_code
from autovariate.writeups.formats.to_text import plain_text
from autovariate.writeups.notation.boxes import Box, lines_of, width
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import COLOURS, HEIGHT, WIDTH, Label, Shape

_SCALE = 0.66  # big points to a unit of a drawing, so that two stand side by side
_LONGEST_LINE = 80  # characters of a formula, before it is broken
_CODE_COLUMNS = 108
_SECTIONS = {2: "section", 3: "subsection", 4: "subsubsection"}


def to_latex(document: Document) -> str:
    preamble = (resources.files("autovariate.writeups.formats") / "templates" / "preamble.tex").read_text("utf-8")
    colours = "\n".join(rf"\definecolor{{{name}}}{{HTML}}{{{code[1:].upper()}}}" for name, code in COLOURS.items())
    parts = [preamble + colours, r"\begin{document}", rf"\heading{{{escaped(document.title)}}}"]
    parts += [escaped(document.subtitle), *(_block(block, document.notation) for block in document.blocks)]
    return "\n\n".join(filter(None, [*parts, r"\end{document}"])) + "\n"


def _prose(prose: Prose, notation: Notation) -> str:
    return "".join(_set(part if isinstance(part, str) else inline_box(part, notation)) for part in prose)


def _set(part: Box | str) -> str:
    return escaped(part) if isinstance(part, str) else rf"\({as_latex(part)}\)"


def _block(block: Block, notation: Notation) -> str:
    match block:
        case Heading(text, level):
            return rf"\{_SECTIONS[min(level, 4)]}*{{\raggedright\boldmath {_prose(text, notation)}}}"
        case Paragraph(text):
            return _prose(text, notation)
        case Equation():
            return rf"\shown{{{_equation(block, notation)}}}"
        case Working(moves):
            return "\n".join(_move(move, notation) for move in moves)
        case Listing(items, numbered):
            lines = "\n".join(rf"\item {_prose(item, notation)}" for item in items)
            return _environment("enumerate" if numbered else "itemize", lines)
        case Table():
            return _table(block, notation)
        case Code(source):
            wrap = textwrap.TextWrapper(_CODE_COLUMNS, subsequent_indent=" " * 8, break_on_hyphens=False).fill
            wrapped = "\n".join(map(wrap, source.rstrip().split("\n"))).split("\n")
            size = r"\footnotesize" if max(map(len, wrapped)) < 96 else r"\scriptsize"
            listing = size + "\n" + _environment("alltt", "\n".join(map(escaped_code, wrapped)))
            # A short listing stays on one page.
            return _environment("minipage", listing, r"{\linewidth}") if len(wrapped) < 25 else f"{{{listing}}}"
        case Beside(table, figure):
            return rf"\beside{{{_table(table, notation)}}}{{{_figure(figure, notation)}}}"
        case Figures(figures):
            pairs = [figures[i : i + 2] for i in range(0, len(figures), 2)]
            return "\n\n".join(r"\medskip" + "\\hfill\n".join(_figure(f, notation) for f in pair) for pair in pairs)


def _environment(name: str, body: str, arguments: str = "") -> str:
    return f"\\begin{{{name}}}{arguments}\n{body}\n\\end{{{name}}}"


def _equation(equation: Equation, notation: Notation) -> str:
    lines, used = [""], 0.0
    for piece in lines_of(notation.box(equation.formula)):
        if used > 10 and used + width(piece) > _LONGEST_LINE:
            lines, used = [*lines, r"\quad{}"], 0
        lines[-1], used = lines[-1] + as_latex(piece), used + width(piece)
    formula = _environment("aligned", "&" + " \\\\\n&".join(lines)) if lines[1:] else lines[0]
    formula = rf"\boxed{{{formula}}}" if equation.tone == "result" else formula
    on = rf"\qquad {_prose(equation.on, notation)}" if equation.on else ""
    return (r"\color{ink}" if equation.tone == "dropped" else "") + rf"\(\displaystyle {formula}\){on}"


def _move(move: Move, notation: Notation) -> str:
    rule = rf"\emph{{{_prose(move.rule, notation)}{'.' * bool(move.says)}}} " if move.rule else ""
    reason = rule + _prose(move.says, notation)
    if move.equation is None:
        return rf"\par {reason}\par"
    beside = fits_margin(plain_text(move.rule + move.says, notation))
    return rf"\{'move' if beside else 'longmove'}{{{reason}}}{{{_equation(move.equation, notation)}}}"


def _table(table: Table, notation: Notation) -> str:
    head, *rows = (" & ".join(_prose(c, notation) for c in line) + r" \\" for line in (table.headings, *table.rows))
    columns = "".join("l" if table.is_wordy(i) else "r" for i in range(len(table.headings)))
    # A table that is shrunk to the page's width cannot break across pages, so a long one is set in parts.
    parts = [[r"\toprule", head, r"\midrule", *rows[i : i + 35], r"\bottomrule"] for i in range(0, len(rows), 35)]
    return "\n".join(r"\shown{" + _environment("tabular", "\n".join(part), f"{{{columns}}}") + "}" for part in parts)


def _figure(figure: Figure, notation: Notation) -> str:
    paths = "\n".join(map(_path, figure.drawing.shapes))
    strokes = rf"\put(0,{HEIGHT}){{\strokes{{q {_SCALE} 0 0 -{_SCALE} 0 0 cm 1 J 1 j" + f"\n{paths} Q}}}}"
    body = "\n".join([strokes, *map(_label, figure.drawing.labels)])
    picture = _environment("picture", body, f"({WIDTH},{HEIGHT})")
    return rf"\plot{{\setlength{{\unitlength}}{{{_SCALE}bp}}{picture}}}{{{_prose(figure.caption, notation)}}}"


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


def _label(label: Label) -> str:
    side = {"start": "l", "middle": "c", "end": "r"}[label.anchor]
    text = rf"\color{{{label.colour}}}{_set(label.text)}"
    return rf"\put({label.x:.1f},{HEIGHT - label.y:.1f}){{\makebox[0pt][{side}]{{{text}}}}}"
