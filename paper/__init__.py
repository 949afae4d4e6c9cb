"""Reproduces the experiments of Endeve, Hauck, Xing and Mezzacappa as one HTML report.

    exact, published   what the results are compared with; the tests use these too
    sizes              the grids: the paper's, the default ones, and a draft's
    runs, products     running the program, and reading what it wrote
    tables, figures/   each table or figure, with the runs that it needs
    page               the report
"""
