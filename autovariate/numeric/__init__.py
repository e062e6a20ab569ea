"""Arrays and callables: quadrature, tables and kernels. No SymPy."""
