# For platforms without the dolfinx wheel. This route has not been run by the developers.
name: fssa
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.12
  - fenics-dolfinx 0.11.*
  - petsc * *real*
  - petsc4py
  - mpich
  - python-gmsh
  - c-compiler
  - snakemake-minimal >=9.27,<10
  - snakemake-executor-plugin-cluster-generic
  - snakemake-executor-plugin-slurm
  - filelock
  - jinja2
  - matplotlib-base
  - meshio
  - netcdf4
  - numpy >=2
  - pandas
  - pydantic >=2.9
  - rasterio
  - ruamel.yaml
  - scipy
  - shapely >=2.1
  - tabulate
  - tqdm
  - xarray
  - editables
  - hatchling
  - hypothesis
  - pip
  - pytest
  - pytest-xdist
