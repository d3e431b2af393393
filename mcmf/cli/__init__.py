"""The `mcmf` command. Start at main.py, where each subcommand is a function.

`reproduce` finds notebooks (catalogue.py, parameters.py), schedules them (runner.py), executes
each (job.py, kernel.py), and publishes what they made (results.py, record.py, ledger.py). `init`
is copies.py, `site` is site/, and `design` and `decode` are own_data.py. folder.py sees to it that
results and site destroy no file of the user's.
"""
