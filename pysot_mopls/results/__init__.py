"""What a run has found, and the ways to look at it.

`findings` holds the data. The modules that choose a point, model the objectives or show a run stand above
it. `result` stands above those, and gives users all of them as methods of one object.
"""
