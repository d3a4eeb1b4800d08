"""What a heading or a row's label says about the numbers that go with it."""

import re

from momentlp.io.tables.cells import folded

_TOTALS = (
    r"(.*\b)?(sub-?)?total(s|e|es|t)?(\b.*)?|sum|summe|gesamt|insgesamt|somme|suma|summa|soma"
    r"|all|totaal|toplam|razem|итого|всего|合计|总计|合計|小計|합계"
)
_STATISTICS = (
    r"average|avg|mean|median|min|max|minimum|maximum|std|stdev|std\.? ?dev|standard deviation"
    r"|variance|count|expected value|mittelwert|durchschnitt|moyenne|promedio|среднее|平均"
)
_TOTAL = re.compile(rf"({_TOTALS})\s*:?", re.IGNORECASE)
_SUMMARY = re.compile(rf"({_TOTALS}|{_STATISTICS})\s*:?", re.IGNORECASE)
_LONGEST_SUMMARY = 40

# These are matched with `_words`.
_LABEL = re.compile(
    r"((fiscal|calendar|iso|time) )?(year|yr|fy|quarter|month|week|weekday|day|hour|time|period"
    r"|step|timestamp|datetime|index|idx|row|no|nr|obs|observation|scenario|sample|draw|trial|run"
    r"|case|jahr|monat|woche|tag|datum|année|mois|semaine|jour|año|mes|fecha)( of \w+| index)?"
    r"|(.+ )?(id|date|code)|.+ (no|nr|number)|unnamed \d+|index level \d+"
)
_PERIOD = re.compile(
    r"\d+|\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|jan(uary)?|feb(ruary)?"
    r"|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)\b"
)
_WEIGHT = re.compile(
    r"weights?|counts?|freq(uency)?|likelihood|chance|share|p|pr|n|days|weeks|months|years|times"
    r"|occurrences|.*\bprob.*"
)
_MOMENT = re.compile(rf"{_STATISTICS}|(lower|upper)( bound)?|lb|ub|mu|sd|sigma|var|second moment")


def is_label(heading: str, place: int = -1) -> bool:
    """Whether it heads a year, a date or an index. A first column with no heading is an index."""
    return bool(_LABEL.fullmatch(words) if (words := _words(heading)) else place == 0)


def series(heading: str) -> str:
    """What the headings of a series share: "week #" for week 3, "#" for Mon or 2024. Or nothing."""
    stem, periods = _PERIOD.subn("#", _words(heading))
    return re.sub("#( #)+", "#", stem) if periods else ""


def is_weight_like(heading: str) -> bool:
    return bool(_WEIGHT.fullmatch(_words(heading)))


def is_moment(heading: str) -> bool:
    return bool(_MOMENT.fullmatch(_words(heading)))


def is_summary(label: str) -> bool:
    """Whether it is Total, Average or the like."""
    return _says(_SUMMARY, label)


def is_total(label: str) -> bool:
    """Also with a period after the word, as in "Total 2025"."""
    return _says(_TOTAL, label.rstrip("0123456789/.- "))


def _says(pattern: re.Pattern[str], label: str) -> bool:
    plausible = len(label) <= _LONGEST_SUMMARY and not label[-1:].isdigit()
    return plausible and pattern.fullmatch(label) is not None


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(heading)))
