"""A user's own function as an experiment, for `lab.panels.interact`, `explore` and `compare`.

parameters  a control for each parameter, from abbreviations such as (1, 9)
values      what a function may return, as sounds, fits, numbers, text, curves and pictures
code        the Python that defines the function and its arguments
output      what it prints, plots and displays while it runs
result      the frame that holds all of that
run         the steps, which call the function
settings    the Settings class that is made of its parameters
"""
