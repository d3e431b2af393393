# The packages of pyproject.toml, for conda. Create the environment in the clone's root.
name: mcmf
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anyascii>=0.3
  - click>=8.2
  - filelock>=3.13
  - ipykernel>=6.29
  - ipython>=8.22
  - ipywidgets>=8.1
  - jinja2>=3.1
  - joblib>=1.4
  - jupyter>=1.1
  - jupyter_client>=8.6
  - matplotlib>=3.9
  - mistune>=3.0
  - nbclient>=0.10
  - nbconvert>=7.16.5
  - nbformat>=5.10
  - numpy>=2.0
  - openpyxl>=3.1.3
  - pandas>=2.2.2
  - papermill>=2.6
  - pillow>=10.0
  - psutil>=5.9.4
  - pygments>=2.17
  - scipy>=1.15
  - tqdm>=4.66
  - traitlets>=5.14
  - typing-extensions>=4.12
  # For the tests
  - distributed>=2024.8
  - hatchling
  - markdown-it-py
  - mypy
  - pytest>=8
  - pytest-xdist
  - pyyaml
  - ruff
  - pip
  - pip:
      - import-linter
      - playwright
      - latex2mathml>=3.77
      - -e .
