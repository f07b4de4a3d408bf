"""Words for a total, for the whole day and for its parts, in the languages that tables come in."""

import re

_WHOLE_DAY = (
    r"daily|(?:all|whole|full|per)[ -]?day|24[ -]?h(?:ours|rs?)?|di[aá]ri[oa]s?|todo el d[ií]a"
    r"|journ[ée]e|journali[eè]re?|par jour|t[äa]glich|ganzt[äa]g\w*|tages\w+|giornalier[oi]"
    r"|etmaal|сутки|全天|全日|終日|일계"
)
_SUM = (
    r"(?:grand|sub|overall)?[ -]?tota+l[aeit]{0,2}s?|totaux|totais|sum(?:me|ma|a)?|som[am]|somme"
    r"|gesamt\w*|insgesamt|razem|ogółem|celkem|összesen|yhteensä|toplam|jumlah|σύνολο|итого"
    r"|всего|усього|[合总總小累][计計]|[总總][数數]|[합총소]계"
)
TOTAL = (
    rf"(?i)^\W*(?:{_SUM}|{_WHOLE_DAY}|overall|all(?: stations)?|entries|exits|計|계)\W*$"
    r"|[\s_](?:sub-?)?total$|^(?:grand |sub-?)?total[\s_]"
)
# By the hour that is typical of each. Of those that a text matches, the first counts.
_PARTS = {
    13: r"(?:inter|off)[ -]?peak|mid[ -]?day|noon|base|valle|creuses?|mediod[ií]a|mittags?|平峰",
    17: r"pm|afternoon|apr[eè]s[ -]midi|nachmittags?|tarde|pomeriggio|middag|晚高峰|下午|오후",
    19: r"evening|soir(?:[ée]e)?|abend\w*|sera|avond\w*|вечер|夕方?|저녁",
    23: r"night|late|nuit|nachts?|noche|noite|notte|ночь|夜间?",
    5: r"early|madrugada",
    8: r"am|morning|matin(?:[ée]e)?|morgen\w*|vormittags?|fr[üu]h\w*|ma[ñn]ana|manh[ãa]|mattin[ao]"
    r"|ochtend\w*|утро|早高峰|上午|朝|오전|peak|rush|pointe|punta|pico|hvz|spits|高峰|midi",
}


def is_total(heading: str) -> bool:
    return bool(re.search(TOTAL, heading)) or _has(f"{_SUM}|{_WHOLE_DAY}", heading)


def is_whole_day(heading: str) -> bool:
    return _has(_WHOLE_DAY, heading)


def usual_hour(heading: str) -> int | None:
    """If the heading names a part of the day, as `AM peak` does."""
    return next((hour for hour, words in _PARTS.items() if _has(words, heading)), None)


def _has(words: str, heading: str) -> bool:
    apart = re.sub(r"_|(?<=[a-z])(?=[A-Z])|(?<=[AP]M)(?=[A-Z][a-z])", " ", heading)
    return bool(re.search(rf"(?i)\b(?:{words})\b", apart))
