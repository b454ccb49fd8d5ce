"""The Green's function for heat: the analytic fit, and tables from the PDE or CosmoTherm."""
