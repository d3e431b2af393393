"""The `mcmf` command. Start reading at main.py, which defines the subcommands.

catalogue.py    finds the notebooks and checks the parameters that the user gives
parameters.py   reads a notebook's defaults and parses the values given with -p
runner.py       runs several notebooks, in order or in parallel
job.py          runs one notebook through papermill
staging.py      gives the notebooks a temporary folder for their files
kernel.py       starts and stops the Jupyter kernel of one notebook
launch.py       is the script that runs inside that kernel
results.py      moves the files of finished notebooks into the results folder
record.py       reads run.json, which lists each notebook's parameters and files
ledger.py       collects the claims of all notebooks into one table, called the ledger
folder.py       writes into a folder without destroying any of the user's files
copies.py       implements `mcmf init`
site/           implements `mcmf site`
own_data.py     implements `mcmf design` and `mcmf decode`
"""
