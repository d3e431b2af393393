"""Write the page that tells one student their marks."""

import html
from functools import partial

import pandas as pd

from mcmf.course.marking.marks import Cohort
from mcmf.course.marking.students import Result
from mcmf.course.marking.submissions import plain

REMARKS = {
    "wrong seed": "Your file has a seed that was not given out, and was marked for that seed.",
    "published answers": "Your file has answers for seed 1, which is only an example.",
    "other parameters": "The parameter values in your file differ from those for your seed.",
    "not a number": "An answer that is not one finite number earns no points.",
    "damaged": "One of your other files could not be read.",
}
PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Feedback for seed {seed}</title>
<style>
body {{ font: 1rem/1.5 sans-serif; max-width: 40rem; margin: 1rem auto; padding: 0 1rem; }}
p, td {{ overflow-wrap: anywhere; }}
table {{ border-collapse: collapse; }}
th, td {{ padding: 0.2rem 0.5rem; text-align: left; border-bottom: 1px solid #ccc; }}
</style>
<h1>Problem set: feedback for seed {seed}</h1>
<p><strong>{name}</strong></p>
{body}
</html>
"""


def feedback(seed: int, result: Result, cohort: Cohort, show_correct: bool) -> str:
    """Return the feedback page of the student who has `seed`."""
    submission, row = result.counted, result.row
    page = partial(PAGE.format, seed=seed, name=html.escape(cohort.roster.label(seed)))
    if submission is None:
        body = f"<p>No answers were marked (status: {row['status'].split(':')[0]}).</p>"
        return page(body=body + "<p>Please contact your teacher.</p>")
    lines = []
    for name, answer in cohort.solved[submission.seed]["key"].items():
        entered = submission.answers.get(name, "not answered")
        shown = f"{entered:.10g}" if isinstance(entered, float) else plain(str(entered))
        lines.append((name, shown, f"{row[name]:g} of {answer['points']:g}", answer["value"]))
    table = pd.DataFrame(lines, columns=["Answer", "You entered", "Points", "Correct value"])
    if not (show_correct and submission.seed == seed):  # never show the key of another student
        table = table.drop(columns="Correct value")
    available = sum(cohort.points.values())
    paragraphs = [
        f"Name in your file: {submission.student}",
        f"Your numerical answers earned {row['total']:g} of {available:g} points. Your working is "
        "marked separately.",
    ]
    # The status is written for the teacher, so tell the student only what concerns them.
    paragraphs += [text for fault, text in REMARKS.items() if f"{fault}:" in row["status"]]
    body = "".join(f"<p>{html.escape(text)}</p>\n" for text in paragraphs)
    body += table.to_html(index=False, border=0, justify="left", float_format="{:.6g}".format)
    return page(body=body)
