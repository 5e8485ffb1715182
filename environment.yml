# conda env create -f environment.yml
# The list mirrors pyproject.toml under conda-forge's names. The reasons for exclusions are there.
# Those under pip are missing from conda-forge or too old there, so they come from PyPI.
name: stable-lab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - anywidget>=0.9.18
  - av>=14
  - beautifulsoup4>=4.12
  - cloudpickle>=3
  - ipykernel>=6.17,!=7.0.*,!=7.1.*,!=7.2.*,!=7.3.*
  - ipython>=7.34
  - ipywidgets>=7.7
  - joblib>=1.4
  - jupyter_client>=7.4
  - jupyter_server>=2.14
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - lazy-loader>=0.4
  - librosa>=0.11
  - llvmlite>=0.44
  - matplotlib-base>=3.9
  - mido>=1.3
  - nbclient>=0.10
  - nbconvert>=7.16.5
  - nbformat>=5.10.4
  - numpy>=2.0
  - pillow>=10.3
  - psutil>=5.9
  - pygments>=2.17
  - scikit-learn>=1.6
  - scipy>=1.15
  - pysoundfile>=0.13
  - soxr-python>=0.5
  - threadpoolctl>=3.5
  - tornado>=6.4,!=6.5.9
  - tqdm>=4.66
  - traitlets>=5.14
  - voila>=0.5.8
  - pip
  - pip:
      - django-static-mathjax==3.2.2.1
      - dukpy>=0.6
      - python-calamine>=0.12
      - --editable .
