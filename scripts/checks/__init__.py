"""The checks behind scripts/verify, a file for each topic. framework.py says how to add one."""
