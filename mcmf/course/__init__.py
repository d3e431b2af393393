"""Helpers for the course. Start at checking.py, which tries a student's function.

exercises.py and randomness.py hold what it is tried on, and mistakes.py what it may be asked. The
others serve one notebook each.
"""

from mcmf.course.checking import check, solved, yours
from mcmf.course.cloud import animate
from mcmf.course.explorer import explore
from mcmf.course.project import check_message, hidden_message, recording
from mcmf.course.words import as_bits, as_text

__all__ = [
    "animate",
    "as_bits",
    "as_text",
    "check",
    "check_message",
    "explore",
    "hidden_message",
    "recording",
    "solved",
    "yours",
]
