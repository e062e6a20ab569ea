"""Cut the mathematics font that HTML write-ups embed from Latin Modern Math (Debian's fonts-lmodern).

python tools/cut_font.py [latinmodern-math.otf]
"""

import sys
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont

from autovariate.formula.vocabulary import GREEK
from autovariate.writeups.notation.math_latex import COMMANDS

SOURCE = "/usr/share/texmf/fonts/opentype/public/lm-math/latinmodern-math.otf"
TARGET = Path(__file__).parents[1] / "autovariate/writeups/formats/fonts/autovariate-math.woff2"
FAMILY = "Autovariate Math"  # the licence asks that a changed font be renamed

# A browser sets a lone letter in these italic alphabets. Their h is elsewhere, at U+210E.
ITALIC = [*range(0x1D434, 0x1D468), 0x210E, *range(0x1D6E2, 0x1D71C)]
CHARACTERS = {*range(0x20, 0x7F), 0xA0, 0x2062, *ITALIC, *map(ord, [*GREEK, *COMMANDS])}

font = TTFont(sys.argv[1] if sys.argv[1:] else SOURCE, recalcTimestamp=False)
cutter = subset.Subsetter(
    subset.Options(layout_features=[], hinting=False, desubroutinize=True, name_IDs=[0, 1, 2, 4, 6])
)
cutter.populate(unicodes=CHARACTERS)
cutter.subset(font)
for record in font["name"].names:
    if record.nameID in (1, 4, 6):
        record.string = FAMILY.replace(" ", "") if record.nameID == 6 else FAMILY
names = font["CFF "].cff
names.fontNames[0] = names[0].FullName = names[0].FamilyName = FAMILY.replace(" ", "")
font.flavor = "woff2"
font.save(TARGET)
print(f"{TARGET.name}: {TARGET.stat().st_size:,} bytes")
