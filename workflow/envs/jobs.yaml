# What the rules' commands need besides failfast, which they take from the Python that Snakemake runs
# in: every job must have the very code and libraries that its run began with.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - coreutils
