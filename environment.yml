# From the root of a clone: conda env create -f environment.yml
# The dependencies are listed once, in pyproject.toml.
name: edsched
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - pip
  - pip:
      - -c constraints.txt
      - -e .[gurobi]
