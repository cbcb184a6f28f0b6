# conda env create -f environment.yml && conda activate cpue
name: cpue
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - "-e .[test]"
