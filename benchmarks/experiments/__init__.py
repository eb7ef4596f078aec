"""How each part of the benchmarks is measured. Every module here but `summaries` has these names:

``run(trial)``
    Makes one trial, and returns its figures as a dictionary that can be stored as JSON.
``summarize(trials, results)``
    Turns a data frame of trials with their figures into the rows to publish, as a data frame for each file.
    `results` holds what is published already.
``FILES``
    The names of those files in ``benchmarks/results``. Every solver has rows in the first.
``SAMPLES``
    Whether the code that samples posteriors bears on the rows.
"""
