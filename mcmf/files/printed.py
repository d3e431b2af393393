"""Values as a program prints them, turned into plain rows."""

import re

START = 2000  # characters that are examined
ARRAY = re.compile(r"\s*(\w+\s*=\s*)?(?=[\[({][-+\d.,;eE\s\[\](){}]*\Z)")  # c = [1 2; 3 4];
ROW_END = re.compile(r"[\])}][,;]?\s*(?=[\[({])")
BRACKET = re.compile(r"[\[\](){}]")
LABEL = re.compile(r"""[{"]*\b([^\W\d]\w*)"?\s*[:=]\s*(?=[-+]?\.?\d)""")  # the level: of level:99


def without_brackets(text: str) -> str:
    """An array as plain rows."""
    if not (array := ARRAY.match(text[:START])):
        return text
    body = text[array.end() :].strip().rstrip(";")
    rows = ROW_END.sub("\n", body) if ROW_END.search(body) else body.replace(";", "\n")
    return BRACKET.sub("", rows)


def labels_as_header(text: str) -> str:
    """If most lines have the same labels before their values, those become a header line."""
    lines = [line for line in text[:START].split("\n")[:-1] if line.strip()]
    labels = [LABEL.findall(line) for line in lines]
    usual = max(labels, key=labels.count, default=[])
    if not usual or labels.count(usual) <= max(2, len(lines) / 2):
        return text
    line = lines[labels.index(usual)]
    separator = next((mark for mark in "\t;," if mark in line), None)
    marked = LABEL.sub(r"\1=", line).split(separator)
    header = [cell.rpartition("=")[0].split(" ")[-1] or '""' for cell in marked]
    above, first, below = text.partition(line)
    body = LABEL.sub(lambda found: "" if found[1] in usual else found[0], first + below)
    return above + (separator or " ").join(header) + "\n" + BRACKET.sub("", body)
