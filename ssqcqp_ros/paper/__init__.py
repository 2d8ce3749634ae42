"""The experiment of Wang and Fazlyab, arXiv 2511.19675, and the solvers it is compared with."""
