"""What a joint's name hints at. Exporters disagree ("LeftHip" may be a thigh or a buttock), so geometry decides."""

import re

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_PARTS = {
    "hip": "thigh|upleg|upperleg|femur|hip$",
    "knee": "knee|shin|calf|tibia|lowleg|lowerleg|(?<!up)(?<!upper)leg$",
    "ankle": "ankle|foot|talus",
    "shoulder": "shoulder|shldr|humerus|uparm|upperarm|(?<!fore)(?<!low)(?<!lower)arm$",
    "elbow": "elbow|forearm|lowarm|lowerarm|radius|ulna",
    "wrist": "wrist|hand$",
    "head": "head|skull",
}
_HELPER = re.compile("twist|roll|share|nub$|end$|tip$|top$|thumb|index|middle|pinky|finger")
_ANY_PART = "|".join([*_PARTS.values(), "collar|clavicle|buttock|hipjoint|toe"])


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name.rpartition(":")[2])]


def side(name: str) -> int:
    """1 for left, -1 for right, and 0 if the name does not say."""
    words = _words(name)
    for sign, whole in ((1, "left"), (-1, "right")):
        if any(whole in word for word in words):
            return sign
    for word in reversed(words):
        if word == "l" or word == "r":
            return 1 if word == "l" else -1
        if glued := re.match(f"([lr])(?:{_ANY_PART})", word):
            return 1 if glued[1] == "l" else -1
    return 0


def suggests(name: str, part: str) -> bool:
    """Whether some exporter would give this name to the joint `part`, such as "knee"."""
    letters = "".join(word for word in _words(name) if word not in ("l", "r", "left", "right", "joint", "jnt"))
    return bool(re.search(_PARTS[part], letters)) and not _HELPER.search(letters)
