# Reruns the paper's studies and the gallery, and redraws their pictures in docs/figures.

.PHONY: figures

figures: | library pip-matplotlib
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -B figures/draw.py '$(LIB_DIR)/$(SONAME)' docs/figures
