# conda env create --file environment.yml, from the root of a checkout.
name: failfast
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - cxx-compiler
  - pip
  - pip:
      - .
