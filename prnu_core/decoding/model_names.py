"""What EXIF's model names tell. Updates and apps spell one camera's in many ways."""

import re
from collections.abc import Iterable

# For each maker, the form of its model codes and the form of its sales names. An update can change
# one into the other, and no rule leads from a code to its name.
_CODES_AND_NAMES = [
    (re.compile(code), re.compile(name))
    for code, name in (
        (r"(sm|gt|sgh|sch|sph|sc)-\w+|sc[gv]\d+", r"galaxy"),
        (r"i(phone|pad)\d+,\d+", r"i(phone|pad)( |$)"),
        (r"m?\d{4,}[a-z]\w*", r"redmi|poco|mi |xiaomi"),
        (r"[a-z]{3,4}-[a-z]{1,2}\d\w*", r"huawei|honor|mate|nova|p\d"),
        (r"(cph|rmx|[a-z]{1,2})\d{4}a?", r"oneplus|oppo|realme|vivo|iqoo|reno|find|nord"),
        (r"xt\d{4}\S*", r"moto"),
        (r"xq-\w+|[a-j]\d{4}", r"xperia"),
    )
]
_MAKER = re.compile(
    r"^(apple|samsung|google|huawei|xiaomi|oneplus|oppo|realme|vivo|motorola|sony|lge?|nikon|canon)"
    r"[ _-]*(?=\w)"
)
_REMARK = re.compile(r"\s*\(.*\)|[ _]+(5g|4g|lte|nfc|dual sim)\b|/ds$")
_REGION = re.compile(r"^(sm-[a-z]\d{3})\w*$")  # flashing another firmware changes these letters
_SAYS_NO_MODEL = ("iphone", "ipad", "android", "unknown", "")
_IPHONE = re.compile(r"iphone(?: (?P<name>\d+|air)|(?P<code>\d+),\d)", re.IGNORECASE)
_IPHONE_AIR = 17
_FIRST_IPHONE_WITH_GRAIN = 16


def iphone_generation(model: str) -> int:
    """The number in its sales name, or 0. Recent model codes run one ahead of that."""
    named = _IPHONE.search(model)
    if not named or named["code"]:
        return int(named["code"]) - 1 if named else 0
    return int(named["name"]) if named["name"].isdigit() else _IPHONE_AIR


def adds_common_grain(model: str) -> bool:
    """Whether every unit adds the same grain to ordinary photos, too faintly repeated to rely on.

    That was measured between six owners' iPhones 16 Pro, 16 Pro Max and 17 Pro Max.
    """
    return iphone_generation(model) >= _FIRST_IPHONE_WITH_GRAIN


def names_a_model(text: str) -> bool:
    return _MAKER.sub("", _without_remarks(text)) not in _SAYS_NO_MODEL


def may_be_one_model(first: str, second: str) -> bool:
    names = [_without_remarks(each) for each in (first, second)]
    bare = [_MAKER.sub("", each) for each in names]
    if any(each in _SAYS_NO_MODEL for each in bare) or _letters(bare[0]) == _letters(bare[1]):
        return True
    return any(
        code.fullmatch(bare[a])
        and not code.fullmatch(bare[b])
        and (name.match(names[b]) or name.match(bare[b]))
        for code, name in _CODES_AND_NAMES
        for a, b in ((0, 1), (1, 0))
    )


def is_other_model(model: str, known: Iterable[str]) -> bool:
    """False if either side names none."""
    answers = [may_be_one_model(model, each) for each in known]
    return bool(answers) and not any(answers)


def distinct_models(models: Iterable[str]) -> list[str]:
    """One spelling for each."""
    kept: list[str] = []
    for model in sorted(set(models)):
        if not kept or is_other_model(model, kept):
            kept.append(model)
    return kept


def _without_remarks(name: str) -> str:
    return _REMARK.sub("", " ".join(name.casefold().split()))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _REGION.sub(r"\1", name).replace("+", "plus"))
