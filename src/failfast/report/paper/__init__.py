"""The figures and tables of the paper, from a run of config/paper.yaml."""
