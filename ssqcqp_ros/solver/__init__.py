"""SS-QCQP: minimise f(x) subject to g(x) <= 0, with every iterate feasible.

The method is that of Wang and Fazlyab, arXiv 2511.19675. Start reading at `loop.py`.
"""
