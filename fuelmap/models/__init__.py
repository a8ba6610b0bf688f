"""The science as numba kernels: no files, no names."""
