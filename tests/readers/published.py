"""Writes a known table as reports and spreadsheets present one, in a combination of forms that a seed chooses."""

import bz2
import csv
import gzip
import io
import random
from dataclasses import dataclass, field
from decimal import Decimal

YEARS = range(1997, 2005)
KILOGRAMS = {  # from the units' definitions
    "t": 1000,
    "tonnes": 1000,
    "kt": 10**6,
    "'000 t": 10**6,
    "1000 t": 10**6,
    "thousand tonnes": 10**6,
    "milliers de tonnes": 10**6,
    "kg": 1,
    "g": Decimal("0.001"),
    "lb": Decimal("0.45359237"),
    "000 lb": Decimal("453.59237"),
    "Mlb": Decimal("453592.37"),
}
SIGNS = ["*", "**", " *", "†", "‡", "¹", "²", "ᵃ", " (provisional)"]
FLAGS = [*SIGNS, "p", " p", " (p)", " (1)", "[2]", "^a", " e", " prel."]
YEAR_FORMS = ["{0}", "{0}", "{0}/{2:02}", "{0}-{2:02}", "{0}/{1}", "{0}–{1}"]
TITLES = [["Table 3. Landings by gear, 1997-2004"], ["Northern stock"], ["Débarquements"]]
NOTES = [
    ["* provisional"],
    ["¹ Includes bycatch, and logbooks of 2003"],
    ["1 Preliminary"],
    ["1", "Preliminary data"],
    ["a", "revised since the last report"],
    ["Source: logbooks", "2005"],
    ["2004 is incomplete."],
    ["Note: the fishery closed in 1999", "2000 and 2001"],
]
# What no reader should guess at, and the words by which a message names it.
SPOILERS = {
    "period": "neither one year nor a fishing year",
    "date": "is a date",
    "run-in footnote": "footnote number",
    "less than": "is not a number",
    "power": "power of ten",
    "no weight": "cannot be converted",
}


@dataclass(frozen=True)
class Raised:
    """A cell with a superscript."""

    text: str
    mark: str


@dataclass
class Published:
    content: bytes = b""
    notes: set[str] = field(default_factory=set)  # words that the warnings must have
    cause: str | None = None  # words of the refusal, if it cannot be read
    rows: list = field(default_factory=list)


class Writer:
    """`values` are in `unit`, by name and then by year. The names are fleets, or else ages."""

    def __init__(self, seed, values, unit, *, ages=False):
        self.dice = dice = random.Random(seed)
        self.values, self.unit, self.ages, self.out = values, unit, ages, Published()
        self.what = "Mean weight" if ages else "Landings"
        self.workbook, self.separator = dice.random() < 0.35, dice.choice(",;\t")
        self.comma = not self.workbook and self.separator != "," and dice.random() < 0.5
        self.layout = dice.choice(["wide", "long", "across"])
        places = {
            "wide": ["label", "row", "row above", "group", "column"],
            "long": ["value", "column", "group", *["label"] * (not ages)],
            "across": ["column", "corner", "group", *["label"] * (not ages)],
        }
        self.stated = dice.choice([None, "title", "cell", *places[self.layout]])
        common = dice.choice([*KILOGRAMS]) if self.stated else unit
        own = self.stated in ("label", "row", "row above", "cell") or (
            self.stated == "column" and self.layout != "wide"
        )
        choices = ["t", "kt", "kg", "lb"] if self.stated == "cell" else [*KILOGRAMS]
        self.units = {name: dice.choice(choices) if own else common for name in values}
        if any(KILOGRAMS[each] != KILOGRAMS[unit] for each in self.units.values()):
            self.out.notes.add("converted to")
        self.spoiler = dice.choice([*SPOILERS]) if dice.random() < 0.15 else None
        if self.spoiler == "no weight" and self.stated not in ("row", "column", "label", "value"):
            self.spoiler = None
        self.out.cause = SPOILERS.get(self.spoiler)
        self.form, self.merged = dice.choice(YEAR_FORMS), []
        if self.form != "{0}":
            self.out.notes.add("fishing year")

    def marked(self, text, marks, chance):
        if self.dice.random() >= chance:
            return text
        self.out.notes.add("footnote mark")
        if self.workbook and self.dice.random() < 0.5:
            return Raised(str(text), self.dice.choice(["1", "2", "a", "1,2", "(3)"]))
        return f"{text}{self.dice.choice(marks)}"

    def year(self, year):
        spoilt = {"period": "2001-2003", "date": "2001-02-01", "run-in footnote": "20011"}
        if year == 2001 and self.spoiler in spoilt:
            return spoilt[self.spoiler]
        text = year if self.form == "{0}" else self.form.format(year, year + 1, (year + 1) % 100)
        return self.marked(text, FLAGS, 0.15)

    def said(self, name):
        return "numbers" if self.spoiler == "no weight" else self.units[name]

    def with_unit(self, label, name):
        bare = self.said(name) in ("kt", "kg", "tonnes") and not self.ages
        form = self.dice.choice(["{} ({})", "{} [{}]", *["{}_{}", "{} in {}", "{}, {}"] * bare])
        return form.format(label, self.said(name))

    def label(self, name):
        label = self.with_unit(name, name) if self.stated == "label" else name
        return self.marked(label, SIGNS, 0.1)

    def value(self, name, year):
        if year == 2001 and self.spoiler in ("less than", "power"):
            return "<5" if self.spoiler == "less than" else "10³"
        amount = Decimal(str(self.values[name][year - YEARS[0]])) * KILOGRAMS[self.unit]
        number = float(amount / KILOGRAMS[self.units[name]])
        text = f"{Decimal(repr(number)).normalize():f}".replace(".", "," if self.comma else ".")
        if self.stated == "cell":
            return f"{text} {self.units[name]}"
        cell = text if text == "10" else self.marked(text, FLAGS, 0.05)
        return number if self.workbook and cell == text else cell

    def table(self):
        names, first = [*self.values], next(iter(self.values))
        year, key = (
            self.dice.choice(["year", "Year", "Année", "Fishing year"]),
            "age" if self.ages else "fleet",
        )
        if self.layout == "wide":
            header, left = [year, *map(self.label, names)], 1
            body = [[self.year(each), *(self.value(name, each) for name in names)] for each in YEARS]
            units = [self.said(first)] * len(body)
        elif self.layout == "long":
            value = self.with_unit("catch", first) if self.stated == "value" else "value"
            header, left = [key, year, value], 2
            body = [
                [self.label(name), self.year(each), self.value(name, each)]
                for name in names
                for each in YEARS
            ]
            units = [self.said(name) for name in names for _ in YEARS]
        else:
            corner = f"{key} ({self.said(first)})" if self.stated == "corner" else key
            header, left = [corner, *map(self.year, YEARS)], 1
            body = [[self.label(name), *(self.value(name, each) for each in YEARS)] for name in names]
            units = [*map(self.said, names)]
        width = len(header)
        if self.stated == "column":
            header.append(self.dice.choice(["unit", "Units", "unité"]))
            body = [[*row, unit] for row, unit in zip(body, units, strict=True)]
        if self.dice.random() < 0.15:
            header.append("remarks")
            body = [[*row, "checked" * (i == 0)] for i, row in enumerate(body)]
            self.out.notes.add("'remarks'")
        if self.layout == "wide" and self.dice.random() < 0.15:
            body.append(
                [self.dice.choice(["Total", "Mean"]), *[1] * len(names), *[""] * (len(header) - width)]
            )
            self.out.notes.add("summary")
        return header, body, left, width

    def write(self):
        dice, first = self.dice, next(iter(self.values))
        header, body, left, width = self.table()
        rows = [[f"{self.what} ({self.said(first)})"]] if self.stated == "title" else []
        rows += [dice.choice(TITLES)] * (dice.random() < 0.3) + [[]] * (dice.random() < 0.2)
        units = [dice.choice(["", "unit"]), *map(self.said, self.values), *[""] * (len(header) - width)]
        if self.stated == "group" or (self.stated != "row above" and dice.random() < 0.25):
            group = (
                f"{self.what} ({self.said(first)})"
                if self.stated == "group"
                else "Age"
                if self.ages
                else "Landings"
            )
            upper, line = [*[""] * left, group, *[""] * (len(header) - left - 1)], len(rows) + 1
            self.merged += [(line, left + 1, line, width)] * (width > left + 1)
            if dice.random() < 0.5:  # the keys' names stand in the upper row
                upper[:left], header[:left] = header[:left], [""] * left
                self.merged += [(line, column + 1, line + 1, column + 1) for column in range(left)]
            rows.append(upper)
        rows += [units] * (self.stated == "row above") + [header] + [units] * (self.stated == "row")
        if self.workbook and self.layout == "long" and dice.random() < 0.5:
            for start in range(0, len(body), len(YEARS)):
                self.merged.append((len(rows) + start + 1, 1, len(rows) + start + len(YEARS), 1))
                for row in body[start + 1 : start + len(YEARS)]:
                    row[0] = ""
            self.out.notes.discard("footnote mark")  # the only mark may have been in one of those cells
        notes = dice.sample(NOTES, dice.choice([0, 0, 1, 2, 5]))
        if notes:
            self.out.notes.add("taken for a note")
        self.out.rows = rows = rows + body + [[]] * (dice.random() < 0.5) + notes
        content = self.as_workbook(rows) if self.workbook else self.as_text(rows, len(header))
        self.out.content = dice.choice([bytes, bytes, gzip.compress, bz2.compress])(content)
        return self.out

    def as_text(self, rows, width):
        padded, text = self.dice.random() < 0.5, io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, lineterminator=self.dice.choice(["\n", "\r\n"]))
        writer.writerows([*row, *[""] * (width - len(row)) * padded] for row in rows)
        return text.getvalue().encode(self.dice.choice(["utf-8", "utf-8-sig", "utf-16"]))

    def as_workbook(self, rows):
        return workbook_of(rows, self.merged)


def workbook_of(rows, merged=(), formats=None):
    """`merged` holds each range's first row and column, and its last; `formats` are by cell, such as B2."""
    import openpyxl
    from openpyxl.cell.rich_text import CellRichText, TextBlock
    from openpyxl.cell.text import InlineFont
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            if isinstance(cell, Raised) and not cell.text:
                book.active.cell(line, column).font, cell = Font(vertAlign="superscript"), int(cell.mark)
            if isinstance(cell, Raised):
                cell = CellRichText(cell.text, TextBlock(InlineFont(vertAlign="superscript"), cell.mark))
            book.active.cell(line, column).value = None if cell == "" else cell
    for each in merged:
        book.active.merge_cells(None, *each)
    for name, form in (formats or {}).items():
        book.active[name].number_format = form
    book.save(file := io.BytesIO())
    return file.getvalue()
