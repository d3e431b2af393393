"""Read taps, responses, bits and recorded traces from text, xlsx, npy and MATLAB files.

The public functions are `read_taps`, `read_response`, `read_bits` and `read_trace`. docs/files.md
lists the layouts that they accept. A message gives an option in two forms, as in "`skip_rows`
(--skip-rows)". The first is for Python and the notebooks, and the second is for the command.

A file is read in four steps, and no step goes back to an earlier one:

1. Split the file into cells. table.py does this with the help of these modules:
   formats.py     detects the format, and loads the file with text.py, workbook.py or matlab.py
   printed.py     converts program output, such as [1, 2] or level:99, to plain rows
   footer.py      removes lines of text below the values
   separator.py   detects the character that separates the cells
   arrays.py      arranges the arrays of an npy or MATLAB file as columns
2. Find the header (layout.py).
3. Decide what each column holds (columns.py), and what its unit is (units.py and times.py).
4. Choose the columns and convert them (taps.py, bits.py and traces.py).

In every step, an argument that you give has priority over the file's header. The header has
priority over a guess from the values.

response.py reads a response as a trace, checks it, and makes it a channel with file_channel.py.
"""

from mcmf.files.bits import read_bits
from mcmf.files.response import read_response
from mcmf.files.taps import read_taps
from mcmf.files.traces import read_trace

__all__ = ["read_bits", "read_response", "read_taps", "read_trace"]
