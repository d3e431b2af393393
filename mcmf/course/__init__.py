"""Helpers for the course notebooks.

`check`, `yours` and `solved` test a student's function. They are in checking.py, which is the best
place to start reading. The reference solutions and test inputs are in exercises.py and
randomness.py, and the hints for common mistakes are in mistakes.py.

`as_bits` and `as_text` convert between text and bits. `animate` draws the animation of lesson 1,
and `explore` computes the results for the interactive explorer. `recording`, `check_message` and
`hidden_message` belong to the final project. The folder marking/ serves the marking notebook.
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
