"""`cpue open`: JupyterLab on one paper, with a preview that follows each save."""
