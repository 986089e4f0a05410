"""The paper's decision process on arrays: the daily LP, its values and their training.

Equations and algorithms are numbered as in Jahanshahi, Cevik, Mousavi and Başar, "ADPTriage:
Approximate Dynamic Programming for Bug Triage". docs/method.md lists the departures from it.
"""
